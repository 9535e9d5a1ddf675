"""A whole model: the Python twin of a model file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import PlainValidator, field_validator, model_validator

from srcm_xr.model import fields, limits
from srcm_xr.model.defaults import choose_defaults
from srcm_xr.model.evaluation import evaluate
from srcm_xr.model.fields import Quantity, Table
from srcm_xr.model.network import Network
from srcm_xr.model.overrides import apply_overrides
from srcm_xr.model.problems import SettingError, at, shown
from srcm_xr.model.profiles import embed_profiles, profile_files
from srcm_xr.model.schema import Domain, Hybrid, Reaction, Species, Time
from srcm_xr.model.scope import Scope
from srcm_xr.model.section import Section, as_tables
from srcm_xr.model.times import default_save_every
from srcm_xr.model.toml import format_toml, parse_toml

_parameters = fields.table_of(fields.quantity, limits.PARAMETERS, "growth = 10")
_species = fields.table_of(Species._from_table, limits.SPECIES, "[species.A]")


class Model(Section):
    """A reaction–diffusion model. It is checked in full when it is made, and can't be changed afterwards.

    Without a domain it is well mixed: one compartment of length 1.

    >>> model = Model(
    ...     domain=Domain(length=1, compartments=20),
    ...     parameters={"decay": 0.5},
    ...     species={"A": Species(diffusion=0.01, initial="100 * (x < 0.5)")},
    ...     reactions=[Reaction(equation="A ->", rate="decay")],
    ...     time=Time(end=10),
    ... )
    >>> model.with_overrides({"parameters.decay": 2}).parameters
    {'decay': 2.0}
    """

    name: str = "model"
    domain: Annotated[Domain, PlainValidator(Domain._from_table)] = Domain(length=1.0, compartments=1)
    parameters: Annotated[Mapping[str, Quantity], PlainValidator(_parameters)] = Table({})
    species: Annotated[Mapping[str, Species], PlainValidator(_species)]
    reactions: tuple[Reaction, ...] = ()
    time: Annotated[Time, PlainValidator(Time._from_table)]
    hybrid: Annotated[Hybrid, PlainValidator(Hybrid._from_table)] = Hybrid()

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> Self:
        """Make a model from a dictionary with a model file's structure.

        A CSV file named by `initial` is found from the working directory.
        """
        return cls._from_tables_in(Path(), tables)

    @classmethod
    def _from_tables_in(cls, folder: Path, tables: Mapping[str, Any]) -> Self:
        if files := profile_files(tables):
            # A profile is checked against the domain, so the rest of the model is checked first.
            emptied = {name: {**tables["species"][name], "initial": 0} for name in files}
            bare = cls._from_table({**tables, "species": {**tables["species"], **emptied}})
            scope = Scope(bare.domain, bare.parameters, bare.species)
            tables = embed_profiles(tables, folder, scope.length, scope.compartments)
        return cls._from_table(tables)

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Make a model from the text of a model file. It must be self-contained: no other file is read."""
        if not isinstance(text, str):
            raise SettingError(f"Expected the text of a model file, but got {shown(text)}. For a path, use load_model.")
        return cls._from_table(parse_toml(text))

    def to_dict(self) -> dict[str, Any]:
        """The model as plain dictionaries and lists, which `from_dict` reads."""
        return as_tables(self)

    def to_toml(self) -> str:
        """The model as self-contained TOML, which reads back as an equal model."""
        return format_toml(self.to_dict())

    def with_overrides(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with some settings changed, such as {"parameters.growth": 5, "reactions.0.rate": "2 * growth"}.

        A parameter's bare name will do for its key. None puts a setting back to its default.
        """
        tables = self.to_dict()
        apply_overrides(tables, overrides)
        return self.from_dict(tables)

    def with_defaults(self) -> Self:
        """A copy that states the saving interval, coupling step and conversion rate that would be chosen for it."""
        if None not in (self.time.save_every, self.hybrid.step, self.hybrid.conversion_rate):
            return self
        network, time, hybrid = evaluate(self), as_tables(self.time), as_tables(self.hybrid)
        time.setdefault("save_every", default_save_every(float(network.times[-1])))
        if None in (self.hybrid.step, self.hybrid.conversion_rate):
            hybrid = dict(zip(("step", "conversion_rate"), choose_defaults(network), strict=True)) | hybrid
        return self._from_table({**dict(self), "time": time, "hybrid": hybrid})

    def network(self) -> Network:
        """The model as plain numbers, with every default chosen."""
        return evaluate(self.with_defaults())

    @field_validator("name", mode="plain")
    @classmethod
    def _short_text(cls, value: Any) -> str:
        limits.NAME_BYTES.check(len(fields.text(value).encode()))
        if not value.strip():
            raise SettingError("The name is empty. Give one, or leave the key out.")
        return str(value)

    @field_validator("reactions", mode="plain")
    @classmethod
    def _each_reaction(cls, value: Any) -> tuple[Reaction, ...]:
        if not isinstance(value, list | tuple):
            raise SettingError(f"Expected a list, but got {shown(value)}. Start each reaction with [[reactions]].")
        limits.REACTIONS.check(len(value))
        reactions = []
        for place, table in enumerate(value):
            with at(place):
                reactions.append(Reaction._from_table(table))
        return tuple(reactions)

    @model_validator(mode="after")
    def _evaluates(self) -> Self:
        if not self.species:
            raise SettingError("A model needs at least one species. Add a table like [species.A].", ("species",))
        if evaluate(self).diffusion.any() and "domain" not in self.model_fields_set:
            raise SettingError("A species diffuses, so add this table, with length and compartments.", ("domain",))
        return self
