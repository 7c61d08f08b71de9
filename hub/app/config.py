"""hub.toml."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator, model_validator

from hub.metering.settings import MeteringSettings
from hub.model.addresses import Address
from hub.model.errors import InputError, Problem
from hub.model.language_codes import LanguageCode
from hub.model.settings import DataPath, Document, Location, Settings
from hub.model.text import Text

MAX_MONTHS_KEPT = 1200

FIRST_CONFIG = """\
# CEM Hub's settings. Run `cemhub check` after a change.
# "${NAME}" in a value stands for that environment variable, which keeps secrets out of this file.
"""


class JournalSettings(Settings):
    archive_after_days: int = Field(default=7, ge=0, le=36500)
    """When raw messages move from the database to compressed files."""

    keep_days: int = Field(default=400, ge=1, le=36500)
    """When raw messages are deleted. The readings made from them stay."""


class SpoolSettings(Settings):
    megabytes: float = Field(default=1000, gt=0, le=1_000_000)
    """How much of the incoming messages a hub keeps on disk while the store is busy or away."""


class BackupSettings(Settings):
    folder: DataPath | None = None
    """Where `cemhub serve` writes backups. Without it, it makes none."""

    every_hours: int = Field(default=24, ge=1, le=8784)
    """How often."""

    keep: int = Field(default=7, ge=1)
    """How many of them stay."""


class PrivacySettings(Settings):
    keep_months: int = Field(default=24, ge=0, le=MAX_MONTHS_KEPT)
    """How long personal data is kept after a customer's contract ends."""


class HttpSettings(Settings):
    listen: Address = Address("127.0.0.1", 8080)
    """Where the hub answers. Only this machine can reach the default."""

    public_url: str | None = Field(default=None, pattern=r"^https?://[\w.:\[\]-]+/?$")
    """The address that people use, for links in mail. By default it is made from `listen`."""

    portal: bool = True
    """Whether the portal's pages are served."""

    certificate: DataPath | None = None
    """A PEM certificate chain. With it the hub speaks HTTPS only."""

    key: DataPath | None = None
    """Its private key, unless the certificate's file holds it."""

    proxies: list[IPvAnyNetwork] = Field(default_factory=list)
    """The addresses whose X-Forwarded-For and X-Forwarded-Proto are believed."""

    metrics_secret: SecretStr | None = None
    """Opens /metrics, as an operator's token does."""

    rate: float = Field(default=40, gt=0)
    """The points that each caller gets a second. A light call costs one."""

    burst_seconds: float = Field(default=40, ge=1)
    """How many seconds' worth of points a caller can save up."""

    heavy_calls: int = Field(default=2, ge=1, le=16)
    """How many heavy calls run at once. A caller has at most one of them."""

    @model_validator(mode="after")
    def _key_needs_certificate(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError(Text("`key` goes with a `certificate`"))
        return self

    @property
    def url(self) -> str:
        own = f"{'https' if self.certificate else 'http'}://{self.listen}"
        return (self.public_url or own).rstrip("/")


class AlarmSettings(Settings):
    every_seconds: float = Field(default=300, ge=1, le=86_400)
    """How often the server looks at new readings."""

    digest_minutes: int = Field(default=30, ge=0, le=10_080)
    """The least time between two alarm mails to one person. Critical alarms do not wait."""

    zero_days: int = Field(default=60, ge=14, le=366)
    """How long a water meter of an occupied flat may stand still, with no other sign of life."""

    notice_days: int = Field(default=90, ge=1, le=730)
    """How long ahead the end of a verification, a battery or a warranty is announced."""


class HubSettings(Settings):
    database: SecretStr | None = None
    """PostgreSQL, as "postgresql://user:password@host/name". Without it, SQLite in this folder."""

    database_connections: int = Field(default=20, ge=4, le=1000)
    """The most connections that one process opens to PostgreSQL."""

    language: LanguageCode = "cs"
    """The language of statements, where a plan names none. Plugins may add to "cs" and "en"."""

    http: HttpSettings = HttpSettings()
    metering: MeteringSettings = MeteringSettings()
    alarms: AlarmSettings = AlarmSettings()
    journal: JournalSettings = JournalSettings()
    spool: SpoolSettings = SpoolSettings()
    backup: BackupSettings = BackupSettings()
    privacy: PrivacySettings = PrivacySettings()
    plugins: dict[str, Any] = Field(default_factory=dict)

    @field_validator("database")
    @classmethod
    def _postgres(cls, address: SecretStr) -> SecretStr:
        if not address.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError(Text('it should look like "postgresql://user:password@host/name"'))
        return address


@dataclass(frozen=True, slots=True)
class Config:
    """A parsed and validated hub.toml."""

    document: Document
    settings: HubSettings
    # By plugin. They stop only what needs the plugin, so billing runs without a radio's secret.
    unset_variables: dict[str, list[Problem]]

    @classmethod
    def read(cls, path: Path) -> "Config":
        return cls.of(Document.read(path) if path.exists() else Document.parse(str(path), ""))

    @classmethod
    def of(cls, document: Document) -> "Config":
        unset: dict[str, list[Problem]] = {}

        def expanded(value: Any, at: Location) -> Any:
            if isinstance(value, dict):
                return {key: expanded(item, (*at, key)) for key, item in value.items()}
            if isinstance(value, list):
                return [expanded(item, (*at, index)) for index, item in enumerate(value)]
            if not isinstance(value, str):
                return value

            def variable(match: re.Match[str]) -> str:
                if not os.environ.get(match[1]):
                    cause = Text("the environment variable {name} is not set", name=match[1])
                    owner = str(at[1]) if at[0] == "plugins" and len(at) > 1 else ""
                    unset.setdefault(owner, []).append(document.problem(at, cause))
                return os.environ.get(match[1], "")

            return re.sub(r"\$\{(\w+)\}", variable, value)

        data = expanded(document.data, ())
        if "" in unset:
            raise InputError(unset[""])
        return cls(document, document.validate(HubSettings, data), unset)


def write_first_config(path: Path) -> None:
    with suppress(FileExistsError):
        path.touch(mode=0o600, exist_ok=False)
        path.write_text(FIRST_CONFIG, encoding="utf-8")
