import pytest

from srcm_xr.model import Model, read_model
from tests.model.helpers import TOML, refusal

VALUES = (1200.5, 2.25, 0, 13)
NAMED = "x,A\n0.25,1200.5\n0.75,2.25\n1.25,0\n1.75,13\n"
EUROPEAN = NAMED.replace(",", ";").replace(".", ",")
WITH_FILE = TOML.replace("initial = 10", 'initial = { file = "a.csv" }')


@pytest.fixture
def profile(tmp_path, load):
    def profile(content, toml=WITH_FILE, species="A"):
        (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(toml).species[species].initial

    return profile


@pytest.mark.parametrize(
    "content",
    [
        "1200.5\n2.25\n0\n13",
        "A\n1200.5\n2.25\n0\n13\n",
        "Counts of A\n\ncount\n1200.5\n\n2.25\n0\n13\n\n\n",
        "1200,5\n2,25\n0\n13\n",
        "A\n1200,50\n2,25\n0,00\n13,00\n",
        "1200,50\n2,25\n0,00\n13,00\n",
        "A (cells)\n1 200,5\n2,25\n0\n13\n",
        ";1200,5;\n;2,25;\n;0;\n;13;\n",
        '"1,200.5"\n"2.25"\n0\n1.3E+01\n',
        NAMED,
        NAMED.swapcase(),
        NAMED.replace(",", "\t"),
        NAMED.replace(",", " , "),
        "# " + NAMED.replace(",", "  "),
        NAMED.replace("\n", ",,\r\n,,,\r\n"),
        NAMED.replace("x,A", "x (µm),A [cells]").encode("cp1252"),
        NAMED.encode("utf-8-sig"),
        NAMED.replace(",", "\t").encode("utf-16"),
        "Profile, A\nDate,2024\n\n" + NAMED,
        EUROPEAN,
        f"```csv\n{NAMED}```\n",
        f"Here it is:\n\n~~~\n{EUROPEAN}~~~\nIt has 4 rows, as asked.\n".replace("\n", "\r\n"),
        "```\n1200.5\n2.25\n0\n13\n```",
        f"```\nmade by a script\n```\n{NAMED}",
        "| x | A |\n|---|--:|\n| 0.25 | 1200.5 |\n| 0.75 | 2.25 |\n| 1.25 | 0 |\n| 1.75 | 13 |\n",
        "sep=;\n" + EUROPEAN.replace("1200", "1.200"),
        ("Densité, jour 3;\n" + EUROPEAN).encode("cp1252"),
        'A,note,x\n13,"right,\nwall",1.75\n0,,1.25\n2.25,A,0.75\n1200.5,,0.25\n',
        ",x,A\n0,0,1200.5\n1,0.5,2.25\n2,1,0\n3,1.5,13\n",
        "index,A\n4,13\n1,1200.5\n2,2.25\n3,0\n",
    ],
)
def test_files_as_people_save_them(profile, content):
    assert profile(content) == VALUES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1\n2\n3\n", "3 rows of values, from line 1 to line 3, but domain.compartments is 4"),
        ("A\n1\n2\n3\n4\n5\n6\n", "line 6 is row 5"),
        ("1\n2\n\n4\n", "line 3 is blank"),
        ("A\n\n2\n3\n4\n", "line 2 is blank"),
        ("n/a\n2\n3\n4\n", "under the heading 'n/a'"),
        ("A\nn/a\n2\n3\n4\n", "Line 2: 'n/a' is not a number"),
        (NAMED.replace("2.25", ""), "Line 3 has a blank cell under 'A'"),
        (NAMED.replace("2.25", "#N/A"), "Line 3: '#N/A' is not a number"),
        (NAMED.replace("2.25", "nan"), "Line 3: 'nan' is not a number"),
        (NAMED.replace("2.25", "1e999"), "Line 3: '1e999' is too large"),
        (NAMED.replace("2.25", "-2"), "Line 3 has -2 particles"),
        (NAMED.replace("2.25", "2,25"), "Line 3 has 3 cells, but the header has 2"),
        (NAMED.replace("1.75", "17.5"), "Line 5 has x = 17.5, but compartment 3 lies from 1.5 to 2"),
        (NAMED.replace("1.75", "1.25"), "Line 5 repeats x"),
        (NAMED.replace("A", "B"), "no column 'A'"),
        (NAMED.replace("x", "A"), "Several columns"),
        (NAMED + NAMED, "Line 6 repeats the header"),
        (NAMED.replace("0.75", ""), "Line 3 has a blank cell under 'x'. Give the row's position"),
        ("index,A\n0,1\n,2\n2,3\n3,4\n", "leave out the index column"),
        (NAMED + "Counted on day 3\n", "Line 6, 'Counted on day 3', is not split into columns"),
        (NAMED.replace("0.75,", "0.75;"), "Line 3, '0.75;2.25', is not split into columns"),
        (f"```\n{NAMED}```\n2.25,7\n", "line 8 is row 5"),
        (f"```\n{NAMED.replace('2.25', '-2')}```\n", "Line 4 has -2 particles"),
        (NAMED.replace("2.25", "NA"), "missing value"),
        (NAMED.replace("2.25", "#DIV/0!"), "spreadsheet's error"),
        (NAMED.replace("2.25", "inf"), "finite"),
        (NAMED.replace("2.25", "\uff12"), "plain digits"),
        ("A\n1,200\n2\n3\n4\n", "'1,200' is ambiguous"),
        ("A;B\n1.200;1\n2;1\n3;1\n4;1\n", "'1.200' is ambiguous"),
        ("0,10\n1,20\n2,30\n3,40\n", "Line 1 is ambiguous"),
        ("x\n0.25\n0.75\n1.25\n1.75\n", "No column is 'A'"),
        ("", "no rows of numbers"),
    ],
)
def test_a_fault_is_named(profile, content, cause):
    message = refusal(profile, content)
    assert all(part in message for part in ("species.A.initial", "a.csv", cause)), message


def test_other_cells_settle_what_a_separator_means(profile):
    assert profile("x;A\n0,25;1.200\n0,75;2\n1,25;3\n1,75;4\n")[0] == 1200
    assert profile("x;A\n0.25;1.200\n0.75;2\n1.25;3\n1.75;4\n")[0] == 1.2
    assert profile('x,A\n0.25,"1,200"\n0.75,2\n1.25,3\n1.75,4\n')[0] == 1200


def test_a_species_never_takes_anothers_column_or_the_positions(profile):
    with_a, with_x = (f'{WITH_FILE}[species.{name}]\ninitial = {{ file = "a.csv" }}' for name in "aX")
    assert profile("A,a\n1,5\n2,6\n3,7\n4,8\n", with_a, "a") == (5, 6, 7, 8)
    assert "No column is 'a'" in refusal(profile, NAMED, with_a)
    assert "No column is 'X'" in refusal(profile, NAMED, with_x)


def test_a_column_can_be_named(profile):
    assert profile(NAMED.replace("A", "day 3"), WITH_FILE.replace('" }', '", column = "Day 3" }')) == VALUES


def test_the_values_are_embedded(profile, tmp_path):
    profile(NAMED)
    model = read_model(tmp_path / "model.txt")
    (tmp_path / "a.csv").unlink()
    assert Model.from_toml(model.to_toml()) == model
    assert "no such file" in refusal(read_model, tmp_path / "model.txt")


def test_only_a_model_file_or_a_dictionary_can_name_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(NAMED)
    assert "can't be read from here" in refusal(Model.from_toml, WITH_FILE)
    changed = Model.from_toml(TOML).with_overrides({"species.A.initial": {"file": tmp_path / "a.csv"}})
    assert changed.species["A"].initial == VALUES
