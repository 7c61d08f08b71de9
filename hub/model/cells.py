"""Text for a CSV file that a spreadsheet will open."""

import re

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff]+")
# At a cell's start, or where a spreadsheet set up for the other delimiter would start one.
_FORMULA = re.compile(r'^(?=[\s"]*[-=+@－＝＋＠])|(?<=[,;])(?=[\s"]*[=@]|"*[-+]\S)')


def text_cell(text: str) -> str:
    """On one line, and never read as a formula."""
    return _FORMULA.sub("'", _CONTROLS.sub(" ", text))
