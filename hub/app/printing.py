"""Turning a printout into a PDF file, with whichever plugin prints."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from hub.app.data_folder import DataFolder
from hub.app.export_worker import run_in_worker
from hub.model.errors import HubError
from hub.model.language import Language
from hub.model.printouts import Printer, Printout
from hub.model.text import Text

MAX_SHEETS = 3000


def to_pdf(folder: DataFolder, printout: Printout, language: Language) -> bytes:
    if not printout.sheets:
        raise HubError(Text("there is nothing to print"))
    if len(printout.sheets) > MAX_SHEETS:
        raise HubError(
            Text("one file holds at most {count:,} sheets; choose fewer houses", count=MAX_SHEETS)
        )
    plugins = [name for name, own in folder.plugins.answers("register_printers").items() if own]
    if not plugins:
        raise HubError(Text("no plugin that prints is enabled"))
    work = partial(_printed, printout.worded(language), language)
    answers = run_in_worker(
        folder.config, "register_printers", plugins[:1], work, len(printout.sheets)
    )
    if isinstance(content := answers[plugins[0]], Text):
        raise HubError(Text("the PDF cannot be made: {cause}", cause=content))
    return content


def _printed(printout: Mapping[str, Any], language: Language, printers: list[Printer]) -> bytes:
    return printers[0].pdf(printout, language)
