"""CEM-API, for programs that were written against the CEM service."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Api

    from .settings import CemApiSettings


@hookimpl
def register_settings() -> type[CemApiSettings]:
    from .settings import CemApiSettings

    return CemApiSettings


@hookimpl
def register_routes(settings: CemApiSettings) -> list[Api]:
    from .routes import cem_api

    return [cem_api(settings)]
