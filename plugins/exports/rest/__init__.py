"""The REST API under /api/v1, with its OpenAPI document and reference page."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Api

    from .settings import RestSettings


@hookimpl
def register_settings() -> type[RestSettings]:
    from .settings import RestSettings

    return RestSettings


@hookimpl
def register_routes(settings: RestSettings) -> list[Api]:
    from .api import rest_api

    return [rest_api(settings.origins)]
