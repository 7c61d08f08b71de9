"""Plans and price lists as TOML, for forms that change some settings and keep all the others."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import tomli_w

Settings = dict[str, Any]


def written(settings: Settings, listed: str) -> str:
    """Settings as TOML text.

    Each table of the list `listed` gets lines of its own, which the core's messages can name.
    """
    top = tomli_w.dumps({name: value for name, value in settings.items() if name != listed})
    tables = (tomli_w.dumps({listed: table}) for table in settings.get(listed, []))
    return "\n".join([top, *(t.replace(f"[{listed}]", f"[[{listed}]]", 1) for t in tables)])


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """Nested settings as a form's initial values, under paths such as `split.0.key`."""
    flat: Settings = {}
    for name, value in settings.items():
        if isinstance(value, list) and not all(isinstance(item, str) for item in value):
            value = {str(index): item for index, item in enumerate(value)}
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
        elif isinstance(value, str | int | date | list) or _is_ordinary(value):
            flat[prefix + name] = value
    return flat


def _is_ordinary(value: object) -> bool:
    return isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 20


def put(settings: Settings, values: Mapping[str, Any]) -> None:
    """Set values in nested settings by their paths.

    An empty value removes its setting, and the table that is left empty by that.
    """
    for path, value in values.items():
        name, _, inner = path.partition(".")
        if inner:
            table = settings[name] if isinstance(settings.get(name), dict) else {}
            put(table, {inner: value})
            value = table
        if value is None or value is False or value in ([], {}):
            settings.pop(name, None)
        else:
            settings[name] = plain(value)


def plain(value: object) -> object:
    """A number as TOML should write it: 40 stays 40, which as a Decimal would be 40.0."""
    return int(value) if isinstance(value, Decimal) and "." not in f"{value:f}" else value


def take_rows(values: Settings, name: str) -> list[Settings]:
    """Take `name.0.x`, `name.1.x` and so on out of a form's values, as the rows that are filled."""
    rows: dict[str, Settings] = {}
    for path in [path for path in values if path.startswith(f"{name}.")]:
        _, index, column = path.split(".")
        put(rows.setdefault(index, {}), {column: values.pop(path)})
    return [row for row in rows.values() if row]


def tables_in(settings: Mapping[str, Any], name: str) -> list[Settings]:
    found = settings.get(name)
    return [row for row in found if isinstance(row, dict)] if isinstance(found, list) else []


def day_in(settings: Mapping[str, Any], name: str) -> date | None:
    try:
        return date.fromisoformat(str(settings.get(name)))
    except ValueError:
        return None


def free_id(name: str, taken: Collection[str]) -> str:
    """An unused id made from a name: "Vodné a stočné" gives "vodne-a-stocne"."""
    letters = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall("[a-z0-9]+", letters))[:50] or "id"
    tried = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2)))
    return next(one for one in tried if one not in taken)
