"""The package's public names, and what importing it loads."""

import subprocess
import sys
from pathlib import Path

import pytest

import srcm_xr as sx

RUN = Path(__file__).parents[1] / "datasets" / "fkpp-srcm.nc"


def python(code):
    done = subprocess.run([sys.executable, "-c", code, RUN], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("name", sx.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(sx, name).__doc__
    assert name in dir(sx)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(sx, "simulated")


@pytest.mark.parametrize("imports", ["srcm_xr, xarray", "xarray, srcm_xr"])
def test_a_file_opened_by_plain_xarray_has_the_accessor(imports):
    assert python(f"import sys, {imports}; print(xarray.open_dataset(sys.argv[1]).srcm.species)") == "['A']"


def test_the_citation_file_has_this_version():
    assert f"\nversion: {sx.__version__}\n" in (RUN.parents[1] / "CITATION.cff").read_text("utf-8")
