import pytest

from srcm_xr.model import read_model


@pytest.fixture
def notes():
    return []


@pytest.fixture
def load(tmp_path, notes):
    """Save text or bytes as a model file, and read it."""

    def load(content, name="model.txt", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_model(path, on_note=notes.append, **options)

    return load
