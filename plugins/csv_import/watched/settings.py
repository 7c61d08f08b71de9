"""A watched folder's table in hub.toml."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from hub import DataPath, ImportOptions, TransportSettings, find_zone

_MARKS: dict[str | None, Literal[".", ","]] = {"point": ".", "comma": ","}


class FolderSettings(TransportSettings):
    folder: DataPath | None = None
    """Where files arrive."""

    settle_seconds: float = Field(default=10, gt=0, le=86_400)
    """How long a file must stay unchanged before it counts as complete."""

    site_tables: bool = False
    """Whether files may change places, meters, occupants, heating days and advances too."""

    meter: str | None = None
    """The meter that a file's readings belong to."""

    time: str | None = None
    """The column of times, or "Day+Hour" for two."""

    value: str | None = None
    """The column of values."""

    map: dict[str, str] = Field(default_factory=dict)
    """Columns of values, each with its meter."""

    where: dict[str, str] = Field(default_factory=dict)
    """Columns, each with the text that a row must have in it."""

    timezone: str | None = None
    """The readings' zone, if not the building's."""

    decimal: Literal["point", "comma"] | None = None
    """Settles 1.234 and 1,234."""

    dates: Literal["dmy", "mdy"] | None = None
    """Settles 01/02/2025."""

    encoding: str | None = None
    """The files' encoding, where it is not recognised."""

    skip_unknown: bool = True
    """Whether readings of unknown meters are left out with a warning, or fail the file."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return find_zone(name).key

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError('it is not an encoding such as "cp1250"') from None
        return name

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model_fields_set and not self.folder:
            raise ValueError("'folder' is missing")
        if self.map and (self.meter or self.value):
            raise ValueError("`map` takes the place of `meter` and `value`")
        return self

    def import_options(self) -> ImportOptions:
        return ImportOptions(
            meter=self.meter,
            time=self.time,
            value=self.value,
            columns=list(self.map.items()),
            where=list(self.where.items()),
            timezone=self.timezone,
            decimal=_MARKS.get(self.decimal),
            dates=self.dates,
            encoding=self.encoding,
            skip_unknown=self.skip_unknown,
        )
