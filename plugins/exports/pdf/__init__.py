"""Bills and printouts as PDF files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import Text, hookimpl

if TYPE_CHECKING:
    import click

    from hub import Exporter, Printer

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


@hookimpl
def register_printers(settings: PdfSettings) -> list[Printer]:
    from .printer import PdfPrinter

    return [PdfPrinter(settings)]


@hookimpl
def register_file_titles() -> dict[str, Text]:
    return {
        "statements.pdf": Text("All statements, for printing"),
        "statements.zip": Text("Statements one by one"),
        "s1.pdf": Text("S1 – Total costs, consumption and unit prices"),
        "s2.pdf": Text("S2 – Costs, advances and balances by payer"),
        "s5.pdf": Text("S5 – Units, occupants and areas"),
        "s8.pdf": Text("S8 – Input costs"),
    }
