"""From whatever names a model to the model."""

import os
from pathlib import Path

from srcm_xr.errors import ModelError
from srcm_xr.model.files import decode, read_bytes
from srcm_xr.model.model import Model
from srcm_xr.model.presets import preset_names, preset_text
from srcm_xr.model.problems import shown
from srcm_xr.model.toml import parse_toml
from srcm_xr.text import printable, quoted, suggest


def read_model(source: Model | str | os.PathLike[str]) -> Model:
    """Return the model that a preset's name, or the path of a TOML or SBML file, stands for."""
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"Expected a model, a preset's name or a path, but got {shown(source)}.")
    if source in preset_names():
        return Model.from_toml(preset_text(str(source)))
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (pathlib's raises for an unknown user)
    if not os.path.lexists(path):
        hint = suggest(source, preset_names()) or f" The presets are {', '.join(preset_names())}."
        raise ModelError(f"There is no preset or file {quoted(source, 300)}.{hint}")
    try:
        return Model.from_dict({"name": path.stem} | parse_toml(decode(read_bytes(path))))
    except ModelError as error:
        raise ModelError(f"{printable(path)}: {error}") from None
