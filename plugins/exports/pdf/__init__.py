"""A bill as PDF files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    import click

    from hub import Exporter

    from .settings import PdfSettings


@hookimpl
def register_settings() -> type[PdfSettings]:
    from .settings import PdfSettings

    return PdfSettings


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import pdf_templates

    return [pdf_templates]


@hookimpl
def register_exporters(settings: PdfSettings) -> list[Exporter]:
    from .exporter import PdfExporter

    return [PdfExporter(settings)]
