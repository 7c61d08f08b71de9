"""Text that PDF/A can hold: it forbids characters that the fonts do not have."""

import re
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any, Final

import typst

STANDARD: Final = "a-2b"
MISSING = "□"

_UNUSUAL = re.compile(r"[^\n -~\xa0-\xac\xae-\u017f–−]")
_MAX_WORD_LENGTH = 24
_LONG_WORD = re.compile(rf"(?<!\S)\S{{{_MAX_WORD_LENGTH + 1},}}")
_PROBE = b'#set text(font: "Source Sans Pro")\n#sys.inputs.text #strong(sys.inputs.text)'


@cache
def fonts() -> typst.Fonts:
    """The bundled fonts. None is the system's, so that a statement looks the same everywhere."""
    folder = files("font_source_sans_pro") / "files"
    return typst.Fonts(include_system_fonts=False, font_paths=[str(folder)])


def printable(data: Any) -> Any:
    """The same JSON data, with every string made fit to print."""
    if isinstance(data, str):
        if _UNUSUAL.search(data):
            data = _UNUSUAL.sub(lambda found: _glyph(found[0]), unicodedata.normalize("NFC", data))
        return _LONG_WORD.sub(_breakable, data) if len(data) > _MAX_WORD_LENGTH else data
    if isinstance(data, dict):
        return {key: printable(value) for key, value in data.items()}
    if isinstance(data, list):
        return [printable(item) for item in data]
    return data


def _breakable(word: re.Match[str]) -> str:
    # Typst wraps a web address by itself, and it must stay fit to copy.
    if word[0].startswith(("http://", "https://")):
        return word[0]
    # Zero-width spaces let it wrap, where it would run over the next column. A double surname
    # wraps at its hyphen.
    return "".join(
        "\u200b".join(re.findall(".{1,12}", piece)) if len(piece) > _MAX_WORD_LENGTH else piece
        for piece in re.split(r"(?<=-)(?=[^\W\d])", word[0])
    )


@cache
def _glyph(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cc" or category.startswith("Z"):
        return " "
    # Accents that no letter took up, and invisible marks such as those that reverse the text.
    if category == "Cf" or category.startswith("M"):
        return ""
    try:
        inputs = {"text": character}
        typst.compile(_PROBE, font_paths=fonts(), sys_inputs=inputs, pdf_standards=[STANDARD])
    except typst.TypstError:
        return MISSING
    return character
