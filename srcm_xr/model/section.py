"""What every table of a model shares: it is frozen, knows its keys, and raises our errors rather than pydantic's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from srcm_xr.errors import ModelError
from srcm_xr.model.problems import SettingError, shown, unknown


class Section(BaseModel):
    """A table of a model file."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    # Hidden from type checkers, which then see each subclass's own keywords.
    if not TYPE_CHECKING:

        def __init__(self, /, **table: Any) -> None:
            check_keys(type(self), table)
            try:
                super().__init__(**table)
            except ValidationError as error:
                raise _first_problem(error) from None

        def __setattr__(self, name: str, value: Any) -> None:
            raise ModelError(f"A model can't be changed in place. Set {name} in a copy, with model.with_overrides.")

    @classmethod
    def _from_table(cls, table: Any) -> Self:
        if isinstance(table, cls):
            return table
        if not isinstance(table, Mapping):
            raise SettingError(f"Expected a table with the keys {', '.join(cls.model_fields)}, but got {shown(table)}.")
        check_keys(cls, table)
        return cls(**table)


def check_keys(section: type[Section], table: Mapping[Any, Any]) -> None:
    """Refuse a key that the section does not have."""
    for key in table:
        if key not in section.model_fields:
            raise unknown("key", key, section.model_fields)


def as_tables(value: Any) -> Any:
    """A section, or any value in one, as dictionaries and lists, without the keys that are unset."""
    if isinstance(value, Section | Mapping):
        return {key: as_tables(entry) for key, entry in dict(value).items() if entry is not None}
    return [as_tables(entry) for entry in value] if isinstance(value, tuple) else value


def _first_problem(error: ValidationError) -> SettingError:
    first = error.errors(include_url=False, include_input=False)[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError(cause.problem, (*first["loc"], *cause.key))
    problem = "This key is missing. Add it." if first["type"] == "missing" else f"{first['msg']}."
    return SettingError(problem, first["loc"])
