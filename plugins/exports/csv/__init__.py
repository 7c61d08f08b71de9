"""A bill as CSV files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import Text, hookimpl

if TYPE_CHECKING:
    from hub import Exporter

    from .settings import CsvSettings


@hookimpl
def register_settings() -> type[CsvSettings]:
    from .settings import CsvSettings

    return CsvSettings


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"


@hookimpl
def register_exporters(settings: CsvSettings) -> list[Exporter]:
    from .exporter import CsvExporter

    return [CsvExporter(settings)]


@hookimpl
def register_file_titles() -> dict[str, Text]:
    return {
        "balance.csv": Text("Balance (for accounting)"),
        "costs.csv": Text("Costs (for accounting)"),
        "consumption.csv": Text("Consumption (for accounting)"),
    }
