"""Typed settings from TOML, with faults that name the file, the line and the nearest right word."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from hub.model.errors import InputError, Problem, os_cause
from hub.model.text import Text
from hub.model.validation_errors import cause_of

MAX_BYTES = 4 << 20
MAX_DEPTH = 32
MAX_PROBLEMS = 200
# The parser's time and memory grow with the square of a key's parts, so they are counted first.
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}"""
)
_CZECH_SIGNS = "áäčďéěíĺľňóôöŕřšťúůüýž§°€×–—„“”’…\u00a0"

_NO_FOLDER = object()

Location = tuple[str | int, ...]


class Settings(BaseModel):
    """The base of every settings model: unknown names are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )


S = TypeVar("S", bound=Settings)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if info.context is _NO_FOLDER:
        raise ValueError(Text("what is sent over the web cannot name a file"))
    return Path(info.context or "") / path.expanduser()


# A path in a settings file. A relative one starts at that file's folder.
DataPath = Annotated[Path, AfterValidator(_beside_the_file)]


@dataclass(frozen=True)
class Document:
    """A parsed TOML file. Its fractions are decimals, never floats."""

    name: str
    text: str
    # Its tables and values.
    data: dict[str, Any]
    # It came from a web user, so no DataPath in it is valid.
    sent: bool = False

    @classmethod
    def read(cls, path: Path) -> "Document":
        """Read a file, however it was saved. Raises InputError."""
        try:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError([Problem(str(path), None, os_cause(error))]) from error
        return cls.decode(str(path), content)

    @classmethod
    def decode(cls, name: str, content: bytes) -> "Document":
        """The same from a file's bytes. Messages call it `name`."""
        if len(content) > MAX_BYTES:
            cause = Text("it is over {size} MB", size=MAX_BYTES >> 20)
            raise InputError([Problem(name, None, cause)])
        return cls.parse(name, _decoded(name, content))

    @classmethod
    def parse(cls, name: str, text: str) -> "Document":
        text = re.sub(r"\r\n?", "\n", text)
        too_deep = InputError(
            [
                Problem(
                    name,
                    None,
                    Text("it is nested too deeply: over {count} levels", count=MAX_DEPTH),
                )
            ]
        )
        if _DEEP_KEY.search(text):
            raise too_deep
        try:
            data = tomllib.loads(text, parse_float=Decimal)
        except RecursionError:
            raise too_deep from None
        except ValueError as error:
            detail, _, place = str(error).partition(" (at line ")
            line = int(place.split(",")[0]) if place else None
            cause = Text("not valid TOML: {detail}", detail=detail)
            raise InputError([Problem(name, line, cause)]) from None
        if _is_deeper(data, MAX_DEPTH):
            raise too_deep
        return cls(name, text, data)

    def problem(self, location: Location, cause: str | Text) -> Problem:
        """A fault at a path of keys, such as ("prices", 0, "from"), with its line."""
        lines, field = self._line_of, ".".join(map(str, location)) or None
        while location and location not in lines:
            # `[a]` is also reached as the first of a list of tables.
            single = tuple(part for part in location if part != 0)
            location = single if single in lines else location[:-1]
        return Problem(self.name, lines.get(location), cause, field)

    def validate(self, model: type[S], data: object, at: Location = ()) -> S:
        """Check `data`, which stands at the location `at` in this file.

        A validator refuses with `ValueError(Text(...))`. One of a whole model names the field at
        fault by raising `OptionError`.
        """
        folder = _NO_FOLDER if self.sent else Path(self.name).parent.absolute()
        try:
            return model.model_validate(data, context=folder)
        except ValidationError as error:
            faults = error.errors()
        shown = faults[:MAX_PROBLEMS]
        problems = [self.problem(_location(at, one), cause_of(model, one, at)) for one in shown]
        if more := len(faults) - len(shown):
            problems.append(
                Problem(self.name, None, Text("and {count:,} more problems", count=more))
            )
        raise InputError(problems)

    @cached_property
    def _line_of(self) -> dict[Location, int]:
        return dict(self._lines())

    def _lines(self) -> Iterator[tuple[Location, int]]:
        table: Location = ()
        lists: dict[Location, int] = {}
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*(\[\[?)\s*([\w.\-\" ]+?)\s*\]\]?\s*(#.*)?$", line):
                table = ()
                parts = _dotted(header[2])
                for depth, part in enumerate(parts, 1):
                    table += (part,)
                    if depth == len(parts) and header[1] == "[[":
                        if table not in lists:
                            yield table, number
                        lists[table] = lists.get(table, -1) + 1
                    if table in lists:
                        table += (lists[table],)
                yield table, number
            elif key := re.match(r"\s*([\w.\-\"]+)\s*=", line):
                yield (*table, *_dotted(key[1])), number


def _location(at: Location, error: ErrorDetails) -> Location:
    named = getattr(error.get("ctx", {}).get("error"), "field", None)
    parts = [int(part) if part.isdecimal() else part for part in named.split(".")] if named else []
    return (*at, *error["loc"], *parts)


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_deeper(item, levels - 1) for item in inner)


def _dotted(key: str) -> list[str]:
    return [part.strip('" ') for part in key.split(".")]


def _decoded(name: str, content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    # What Notepad calls ANSI on a Czech computer, unless that would garble it.
    text = content.decode("cp1250", errors="replace")
    if wide or not all(letter.isascii() or letter.lower() in _CZECH_SIGNS for letter in text):
        raise InputError([Problem(name, line, Text("it is not in UTF-8; save it as UTF-8"))])
    return text
