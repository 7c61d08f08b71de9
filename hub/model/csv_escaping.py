"""Escaping text for CSV files, against formula injection in a spreadsheet."""

import re

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff]+")
# At a cell's start, or where a spreadsheet set up for the other delimiter would start one.
_FORMULA = re.compile(r'^(?=[\s"]*[-=+@－＝＋＠])|(?<=[,;])(?=[\s"]*[=@]|"*[-+]\S)')


def text_cell(text: str) -> str:
    """Text for a CSV cell: on one line, and never read as a formula."""
    return _FORMULA.sub("'", _CONTROLS.sub(" ", text))
