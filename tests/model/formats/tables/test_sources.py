"""Pictures, CSV grids and arrays as the values of a lattice."""

import io
import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from srcm_xr.model import Model, read_model
from tests.model.helpers import refusal

# As they look on the page, with the highest y at the top. Neither has any symmetry.
SHAPE = np.array([[1, 1, 1, 0], [1, 0, 0, 0], [1, 1, 0, 0]], dtype=bool)
LEVELS = np.array([[7, 0, 200, 3], [9, 40, 5, 0], [2, 11, 0, 255]], dtype=np.uint8)
VALUES = [[1200.5, 0, 3, 4], [9, 6.25, 7, 0], [2, 11, 0, 13]]
CSV = "1200.5,0,3,4\n9,6.25,7,0\n2,11,0,13\n"


def saved(array, format="PNG", mode=None, **options):
    image = array if isinstance(array, Image.Image) else Image.fromarray(array)
    file = io.BytesIO()
    (image.convert(mode) if mode else image).save(file, format, **options)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def painted(inside, outside):
    return np.where(SHAPE[..., None], inside, outside).astype(np.uint8)


def indexed(indices, palette):
    image = Image.fromarray(indices.astype(np.uint8))
    image.putpalette(palette)
    return image


def turned(array, format):
    """Stored on its side, as a camera does, with a note to turn it clockwise."""
    exif = Image.Exif()
    exif[274] = 6
    return (
        saved(np.rot90(array), format, exif=exif, quality=100)
        if format == "JPEG"
        else saved(np.rot90(array), format, exif=exif)
    )


def png_header(width, height, bits, colour, rows=b""):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = struct.pack(">IIBBBBB", width, height, bits, colour, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + header) + chunk(b"IDAT" + zlib.compress(rows)) + chunk(b"IEND")


def framed(header, labels, delimiter=","):
    rows = [f"{label},{row}" if label else row for label, row in zip(labels, CSV.split(), strict=True)]
    return "\n".join([header, *rows]).replace(",", delimiter)


def records(header="x,y,A", place=lambda index: (index + 0.5) / 2):
    rows = [f"{place(ix)},{place(2 - row)},{VALUES[row][ix]}" for ix in range(4) for row in range(3)]
    return "\n".join([header, *rows])


@pytest.fixture
def build(tmp_path):
    def build(content, key, shape=(4, 3), mask=None, **options):
        path = tmp_path / "values"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        domain = {"length": [size / 2 for size in shape], "compartments": shape, "mask": mask}
        species, source = {}, {"file": path, **options}
        (domain if key == "mask" else species)[key] = source
        return Model.from_dict({"domain": domain, "species": {"A": species}, "time": {"end": 1}})

    return build


def on_the_page(network, values):
    """Placed by the compartments' own positions."""
    lattice = network.lattice
    page = np.zeros(lattice.shape[::-1])
    page[((lattice.lengths[1] - lattice.centres(1)) // lattice.h).astype(int), lattice.indices(0)] = values
    return page


def mask_of(model):
    return on_the_page(model.network(), 1)


def initial_of(model):
    return on_the_page(model.network(), model.network().initial[0])


MASKS = {
    **{format: saved(SHAPE * np.uint8(255), format) for format in ("PNG", "TIFF", "JPEG", "BMP", "GIF")},
    **{f"1-bit {format}": saved(SHAPE, format) for format in ("PNG", "TIFF", "BMP")},
    **{f"turned {format}": turned(SHAPE * np.uint8(255), format) for format in ("PNG", "TIFF", "JPEG")},
    "zeros and ones": saved(SHAPE.astype(np.uint8)),
    "labels": saved((SHAPE * np.arange(1, 13).reshape(3, 4)).astype(np.uint8)),
    "dim 16-bit": saved((300 + 900 * SHAPE).astype(np.uint16)),
    "float": saved(np.where(SHAPE, 0.9, 0.1).astype(np.float32), "TIFF"),
    "blue on black": saved(painted([0, 0, 255], [0, 0, 0])),
    "CMYK": saved(painted([255] * 3, [0] * 3), "TIFF", "CMYK"),
    "white first in the palette": saved(indexed(~SHAPE, [255] * 3 + [0] * 3)),
    "black on transparent": saved(painted([0, 0, 0, 255], [255, 255, 255, 0])),
    "transparent index": saved(indexed(SHAPE, [255] * 3 + [0] * 3), "GIF", transparency=0),
    "all opaque": saved(painted([255, 255], [0, 255])),
    "transparent corner": saved(np.dstack([SHAPE * 255, (LEVELS != 255) * 255]).astype(np.uint8)),
    "array": npy(SHAPE[::-1]),
    "CSV": "1,1,1,0\n1,0,0,0\n1,1,0,0",
    "words": "TRUE;True;true;FALSE\n1;0;0;0\n1;1;NA;0",
    "blanks": "1,1,1,\n1,,,\n1,1,,\n",
}


@pytest.mark.parametrize("kind", MASKS)
def test_a_mask_comes_out_the_way_up_that_it_went_in(build, kind):
    assert_array_equal(mask_of(build(MASKS[kind], "mask")), SHAPE)


def test_a_dark_shape_is_inverted(build):
    assert_array_equal(mask_of(build(saved(~SHAPE), "mask", invert=True)), SHAPE)


def test_blank_rows_of_a_mask_are_outside(build):
    assert_array_equal(mask_of(build(",,,\n,1,1,\n,1,,\n", "mask")), [[0, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 0]])


@pytest.mark.parametrize(
    ("content", "factor"),
    [
        (saved(LEVELS), 1),
        (saved(LEVELS, "BMP", "RGB"), 1),
        (saved(LEVELS, "GIF"), 1),
        (saved(np.dstack([0 * LEVELS, LEVELS, 0 * LEVELS])), 1),
        (saved(LEVELS * np.uint16(257)), 257),
        (saved((LEVELS * np.uint16(3)).astype(">u2"), "TIFF"), 3),
        (saved(LEVELS / np.float32(8), "TIFF", compression="tiff_lzw"), 1 / 8),
        (npy(np.asfortranarray(LEVELS[::-1].astype(">f8"))), 1),
    ],
    ids=range(8),
)
def test_a_pixels_level_is_its_value(build, content, factor):
    assert_array_equal(initial_of(build(content, "initial")), LEVELS * float(factor))


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CSV.replace(",", "\t").encode("utf-16"),
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace(",", ", "),
        "# made by savetxt\n" + CSV.replace(",", "   "),
        CSV.replace("\n", ",,\n") + ",,,,,\n\n",
        ",,,,\n," + CSV.replace("\n", "\n,"),
        "Cells on day 3\nDay,3\n\n" + CSV,
        "sep=;\n" + CSV.replace(",", ";"),
        CSV.replace("1200.5", '"1,200.5"'),
        framed(",0,1,2,3", "012"),
        framed("0,1,2,3", [""] * 3),
        framed('"","V1","V2","V3","V4"', ['"1"', '"2"', '"3"']),
        framed('"V1","V2","V3","V4"', ['"1"', '"2"', '"3"'], " "),
        framed("1,2,3,4", "123"),
        framed("V1,V2,V3,V4", [""] * 3),
        framed(",1,2,3,4", "ABC"),
        framed("", "012"),
        framed("y,0.25,0.75,1.25,1.75", ["1.25", "0.75", "0.25"]),
        "y,0.25,0.75,1.25,1.75\n0.25,2,11,0,13\n0.75,9,6.25,7,0\n1.25,1200.5,0,3,4",
        records(),
        records("X (µm),Y (µm),count", lambda index: index / 2),
        records("ix,iy,A", int).replace(",", ";").replace(".", ","),
    ],
)
def test_grids_as_people_save_them(build, content):
    assert_array_equal(initial_of(build(content, "initial")), VALUES)


def test_values_may_be_missing_only_outside_the_mask(build):
    content = "1,2,3,NaN\n4,,,\n5,6,NA,\n"
    model = build(content, "initial", mask=SHAPE[::-1])
    assert model.network().initial[0].tolist() == [5, 6, 4, 1, 2, 3]
    assert Model.from_toml(model.to_toml()) == model
    assert "x = 1.25, y = 0.25" in refusal(build, content, "initial", mask="x < 1.5")


def test_a_frame_keeps_its_blank_columns(build):
    content = ",0,1,2,3\n0,1,2,3,\n1,4,,,\n2,5,6,,\n"
    assert build(content, "initial", mask=SHAPE[::-1]).network().initial[0].tolist() == [5, 6, 4, 1, 2, 3]


def test_three_axes_take_pages_arrays_and_rows(build):
    block = np.arange(24, dtype=np.uint8).reshape(2, 3, 4)
    first, second = (Image.fromarray(layer[::-1]) for layer in block)
    rows = "z,y,x,A\n" + "\n".join(f"{z / 2},{y / 2},{x / 2},{n}" for (z, y, x), n in np.ndenumerate(block))
    for content in saved(first, "TIFF", save_all=True, append_images=[second]), npy(block), rows:
        assert build(content, "initial", (4, 3, 2)).network().initial[0].tolist() == list(range(24))
    assert "one page for each layer" in refusal(build, saved(first), "initial", (4, 3, 2))
    assert "only two axes" in refusal(build, CSV, "initial", (4, 3, 2))


@pytest.mark.parametrize(
    "content", [saved(LEVELS[:1]), npy(LEVELS[0]), "7,0,200,3\n", "D\n7\n0\n200\n3\n"], ids=range(4)
)
def test_a_line_takes_the_same_files(build, content):
    assert build(content, "diffusion", (4,)).species["A"].diffusion == (7, 0, 200, 3)
    assert build(content, "mask", (4,)).network().lattice.inside[1:3].tolist() == [False, True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(LEVELS.T), "picture is 3 × 4 pixels, but domain.compartments is 4 × 3"),
        (saved(LEVELS)[:-30], "damaged"),
        (saved(painted([9, 5, 1], [0, 0, 0])), "several colours"),
        (png_header(4, 3, 16, 2, bytes(75)), "16 bits"),
        (png_header(10_000, 10_000, 8, 0), "10000 × 10000 pixels"),
        (png_header(10**6, 10**6, 8, 0), "far too many pixels"),
        (npy(LEVELS.T), "transpose"),
        (npy(LEVELS.astype(object)), "never loaded"),
        (npy(LEVELS + 1j), "complex128"),
        (npy(LEVELS).replace(b"(3, 4), }" + b" " * 9, b"(3, 4000000000), }"), "damaged"),
        (CSV + "5,5,5,5\n", "4 columns and 4 rows"),
        ("1,2,5\n" * 4, "transpose"),
        (",0,1,2\n0,5,5,5\n1,5,5,5\n", "3 columns and 2 rows"),
        (CSV.replace("6.25", "6,25"), "Line 2 has 5 cells"),
        (CSV.replace("6.25,", ""), "Line 2 has 3 cells"),
        (CSV.replace("6.25", ""), "Line 2, value 2: It is blank"),
        (CSV.replace("6.25", "#REF!"), "spreadsheet's error"),
        (CSV.replace("1200.5", '"1,200"').replace("6.25", "6"), "ambiguous"),
        (framed("x,0,1,2,3", "012"), "Transpose"),
        (records(place=int), "not at a position in the domain"),
        (records() + "\n0.3,0.3,1", "Line 14 is in the same compartment"),
        (records().rpartition("\n")[0], "11 rows of values for 12"),
        ("", "no rows of numbers"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_fault_is_named(build, content, cause):
    message = refusal(build, content, "initial")
    assert all(part in message for part in ("species.A.initial", "values", cause)), message


def test_every_setting_takes_a_file_and_keeps_it(tmp_path):
    (tmp_path / "cell.png").write_bytes(saved(SHAPE))
    (tmp_path / "levels.png").write_bytes(saved(LEVELS))
    (tmp_path / "model.toml").write_text("""
        domain = { length = [4, 3], compartments = [4, 3], mask = { file = "cell.png" } }
        time.end = 1
        species.A = { diffusion = { file = "levels.png", scale = 0.5 }, held = { file = "levels.png" } }
        reactions = [
            { equation = "A ->", rate = { file = "levels.png" } },
            { equation = "A <-> 2 A", rate = [1, { file = "levels.png", scale = 2 }] },
        ]
    """)
    model = read_model(tmp_path / "model.toml")
    assert Model.from_toml(model.to_toml()) == model
    network, inside = model.network(), np.array([2, 11, 9, 7, 0, 200])
    assert_array_equal(network.transport[0].diffusion, inside / 2)
    assert_array_equal(network.transport[0].held, inside == 200)
    assert_array_equal(network.rates, [inside, np.ones(6), 2 * inside])


@pytest.mark.parametrize(
    "override",
    [
        {"domain.mask": "cell.png"},
        {"domain.mask.file": "cell.png"},
        {"domain.mask": '{ file = "cell.png" }'},
        {"domain.mask": "{file=cell.png, invert=false}"},
        {"domain.mask": SHAPE[::-1]},
    ],
)
def test_an_override_names_a_file(tmp_path, monkeypatch, override):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.png").write_bytes(saved(SHAPE))
    model = read_model("epidemic").with_overrides(
        {"domain.length": "[4,3]", "domain.compartments": "[4,3]", **override}
    )
    assert_array_equal(mask_of(model), SHAPE)
