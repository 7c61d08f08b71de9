"""The device descriptions that the hub knows."""

import codecs
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from hub.model.errors import HubError, InputError, Problem
from hub.model.suggestions import suggest
from hub.protocols import lpwan
from hub.protocols.descriptions import Description
from hub.protocols.envelope import Unpacker
from hub.protocols.language.description import read_description
from hub.protocols.language.table import BadKey
from hub.protocols.mbus.vendors import UNPACKERS
from hub.protocols.values import DecodeError

BUILT_IN = Path(__file__).parent / "devices"
_UNPACKERS = {**UNPACKERS, **lpwan.UNPACKERS}
_MAX_FILE_BYTES = 1_000_000
_GRAMMAR_MODEL = "(grammar)"


class Catalogue:
    """The built-in descriptions and the TOML and JavaScript files in `folders`, by file name.

    A later folder wins, by name and by match. A folder that is not there is empty. `unpackers` are
    further functions that descriptions may name. Raises InputError with every faulty file.
    """

    def __init__(
        self, folders: Iterable[Path] = (), unpackers: Mapping[str, Unpacker] | None = None
    ) -> None:
        self._by_name: dict[str, Description] = {}
        self._scripts: dict[str, str] = {}
        self._tables: dict[str, dict[str, Any]] = {}
        known = {**_UNPACKERS, **(unpackers or {})}
        problems = []
        ranks: dict[str, int] = {}
        for rank, folder in enumerate((BUILT_IN, *folders)):
            for path in files_at(folder):
                try:
                    # The shell makes the file before `decode --draft > FILE` has run.
                    if path.is_file() and not path.stat().st_size:
                        continue
                    if ranks.get(path.stem) == rank:
                        raise ValueError(f"another file here is the model '{path.stem}' too")
                    self._load(path, known)
                    ranks[path.stem] = rank
                except (BadKey, ValueError, OSError, RecursionError) as error:
                    problems.append(Problem(str(path), None, str(error)))
        if problems:
            raise InputError(problems)
        self._built_in = {name for name, rank in ranks.items() if rank == 0}
        self._matches = [(match, found) for found in self for match in found.matches]
        self._matches.sort(key=lambda pair: (-ranks[pair[1].name], -pair[0].precision))

    def _load(self, path: Path, unpackers: Mapping[str, Unpacker]) -> None:
        name = path.stem
        if path.suffix.lower() == ".js":
            self._load_script(path)
        else:
            is_shared = path.parent == BUILT_IN and _UNPACKERS.items() <= unpackers.items()
            parsed = _parse_built_in(path) if is_shared else _parse(path, unpackers)
            self._by_name[name], self._tables[name] = parsed
            self._scripts.pop(name, None)

    def _load_script(self, path: Path) -> None:
        # Vendors' comments come in any code page, and do not matter.
        self._scripts[path.stem] = _text(path, "replace").replace("\0", " ")
        self._by_name[path.stem] = read_description(
            path.stem, {"title": f"JavaScript codec {path.name}", "protocol": "lora"}, {}
        )

    def add_codec(self, path: Path) -> str:
        """Take in a JavaScript file from anywhere, and return its model. Raises InputError."""
        try:
            self._load_script(path)
        except (ValueError, OSError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise InputError([Problem(str(path), None, cause)]) from None
        return path.stem

    def add_grammar(self, grammar: str) -> str:
        """Take in a Sigfox custom payload grammar, and return its model. Raises HubError."""
        content = {"title": "Custom payload", "protocol": "sigfox", "grammar": grammar}
        try:
            self._by_name[_GRAMMAR_MODEL] = read_description(_GRAMMAR_MODEL, content, {})
        except BadKey as error:
            raise HubError(str(error)) from None
        self._tables[_GRAMMAR_MODEL] = content
        return _GRAMMAR_MODEL

    def is_built_in(self, model: str) -> bool:
        return model in self._built_in

    def script(self, model: str) -> str | None:
        """The source of a model that is a JavaScript codec."""
        return self._scripts.get(model)

    def tables(self, model: str) -> dict[str, Any] | None:
        """The TOML that a model was read from."""
        return self._tables.get(model)

    def __iter__(self) -> Iterator[Description]:
        return iter(self._by_name.values())

    def __contains__(self, model: str) -> bool:
        return model in self._by_name

    def named(self, model: str) -> Description:
        """A model's description. Raises DecodeError if there is none."""
        if model not in self._by_name:
            message = f"there is no device description '{model}'{suggest(model, self._by_name)}"
            raise DecodeError("unknown_model", message)
        return self._by_name[model]

    def find(
        self, manufacturer: str | None, version: int, device_type: int, model: str | None = None
    ) -> tuple[Description | None, str | None]:
        """The description for an M-Bus header, and the medium if the description tells it."""
        named = self.named(model) if model else None
        for match, found in self._matches:
            if named in (None, found) and match.fits(manufacturer, version, device_type):
                return found, match.medium or found.medium
        return named, named.medium if named else None


def _parse(path: Path, unpackers: Mapping[str, Unpacker]) -> tuple[Description, dict[str, Any]]:
    content = tomllib.loads(_text(path), parse_float=Decimal)
    return read_description(path.stem, content, unpackers), content


@cache
def _parse_built_in(path: Path) -> tuple[Description, dict[str, Any]]:
    """A built-in description and its tables. All catalogues share them, so none may change them."""
    return _parse(path, _UNPACKERS)


def files_at(path: Path) -> list[Path]:
    """The descriptions and codecs in a folder. One of them may stand for the folder."""
    files = [path] if path.is_file() else sorted(path.glob("[!.]*"))
    return [file for file in files if file.suffix.lower() in (".toml", ".js")]


def _text(path: Path, errors: str = "strict") -> str:
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise ValueError("a description has at most 1 MB")
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig", errors)
    except UnicodeDecodeError:
        raise ValueError("the file is not in UTF-8; save it as UTF-8") from None
