"""A hub.toml that explains every setting, made from the settings models."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic.fields import FieldInfo

from hub.model.errors import HubError
from hub.model.settings import Document, Settings
from hub.runtime.config import FIRST_CONFIG, HubSettings
from hub.runtime.discovery import Installed
from hub.runtime.sample_values import LISTS, alternatives, expected, is_a, toml_key, toml_value

WIDTH = 100
RULE = "#" * WIDTH
BLANK = "..."
GUIDE = f"""\
#
# Everything here is commented out, so the defaults hold. To use a table:
#   1. Take one # off its heading and off each line that you need, or off all its lines.
#   2. Fill in each {BLANK} and do what its "Needed" notes ask for.
# A line with two marks, "# #", is not for every hub. A relative path starts at this folder.
# A [[table]] in double brackets may be repeated. `enabled = false` turns a plugin's table off.
"""
_ONCE_FOR_EACH_TABLE = ("register_transports", "register_notifiers")


@dataclass(frozen=True, slots=True)
class _Table:
    path: tuple[str, ...]
    model: type[BaseModel]
    about: str = ""
    repeats: bool = False
    defaults: object = None
    # The models around it, at which one that contains itself stops.
    within: tuple[type[BaseModel], ...] = ()


def sample_config(installed: Installed) -> str:
    """Valid as it stands, and the same as an empty file."""
    sections = list(_sections(_Table((), HubSettings)))
    for name in sorted(installed.versions):
        try:
            sections += list(_sections(_plugin_table(installed, name)))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            sections.append(_prose(f"The plugin '{name}' cannot list its settings: {cause}"))
    return f"\n\n{RULE}\n".join([(FIRST_CONFIG + GUIDE).rstrip(), *sections]) + "\n"


def write_sample(path: Path, sample: str) -> None:
    """It only ever completes a file, such as the few lines that a new data folder gets."""
    content = sample.encode()
    if path.exists() and not content.startswith(path.read_bytes()):
        raise HubError(
            f"{path} may hold your own settings, and is left as it is."
            " Move it aside first, or copy what you need from `cemhub init --print`"
        )
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.touch(mode=0o600)
    path.write_bytes(content)


def _plugin_table(installed: Installed, name: str) -> _Table:
    hook = installed.hooks("register_settings").get(name)
    model: Any = hook.function() if hook else Settings
    about = (installed.manager.get_plugin(name).__doc__ or "").strip().split("\n\n")[0]
    repeats = any(name in installed.hooks(each) for each in _ONCE_FOR_EACH_TABLE)
    return _Table(("plugins", name), model, about, repeats)


def _sections(table: _Table) -> Iterator[str]:
    needs = _complaints(table.model)
    heading = [_prose(table.about), *(_prose(f"Needed: {need}.") for need in needs)]
    if dotted := ".".join(map(toml_key, table.path)):
        heading.append(f"# [[{dotted}]]" if table.repeats else f"# [{dotted}]")
    entries, inner = ["\n".join(filter(None, heading))], []
    for name, field in _fields(table.model, needs):
        if found := _inner_table(table, name, field):
            inner.append(found)
        elif table.path or name != "plugins":
            entries.append(_entry(table, name, field, needs))
    yield "\n\n".join(filter(None, entries))
    for each in inner:
        yield from _sections(each)


def _fields(model: type[BaseModel], needs: list[str]) -> list[tuple[str, FieldInfo]]:
    """What must be given comes first, and the model's own before those it inherits."""
    # The first word is a verb, as in "name the broker".
    named = {word for need in needs for word in re.findall(r"\w+", need)[1:]}

    def rank(name: str, field: FieldInfo) -> tuple[bool, bool, int]:
        heirs = sum(name in getattr(base, "model_fields", ()) for base in model.__mro__)
        return not field.is_required(), name not in named, heirs

    return sorted(model.model_fields.items(), key=lambda item: rank(*item))


def _complaints(model: type[BaseModel], *given: str) -> list[str]:
    """What the model's own checks say of a table with only these fields, at their defaults.

    Each check is asked by itself, because validation would stop at the first that fails.
    """
    complaints = []
    for check in model.__pydantic_decorators__.model_validators.values():
        # A check that reads a required field has nothing to say before that is filled in.
        with suppress(Exception):
            try:
                if check.info.mode == "after":
                    check.func(model.model_construct(set(given)))
            except (ValueError, AssertionError) as error:
                complaints.append(str(error).rstrip("."))
    return complaints


def _inner_table(table: _Table, name: str, field: FieldInfo) -> _Table | None:
    within = (*table.within, table.model)
    about = f"{field.description or ''} {'Required.' if field.is_required() else ''}"
    for kind in alternatives(field.annotation):
        repeats, is_named = is_a(kind, LISTS), is_a(kind, Mapping)
        members = get_args(kind) if repeats or is_named else [kind]
        for model in chain.from_iterable(map(alternatives, members)):
            if is_a(model, BaseModel) and model not in within:
                path = (*table.path, _key(name, field), *(["NAME"] if is_named else []))
                return _Table(path, model, about, repeats, _default(table, name, field), within)
    return None


def _key(name: str, field: FieldInfo) -> str:
    return field.validation_alias if isinstance(field.validation_alias, str) else name


def _default(table: _Table, name: str, field: FieldInfo) -> object:
    if isinstance(table.defaults, table.model):
        return getattr(table.defaults, name)
    if field.is_required() or field.default_factory_takes_validated_data:
        return None
    return field.get_default(call_default_factory=True)


def _entry(table: _Table, name: str, field: FieldInfo, needs: list[str]) -> str:
    key, default = _key(name, field), _default(table, name, field)
    facts = ["Required."] if field.is_required() else []
    if any(is_a(kind, SecretStr) for kind in alternatives(field.annotation)):
        variable = re.sub(r"[^A-Z0-9]", "_", "_".join([*table.path[-1:], key]).upper())
        default, value = None, f'"${{{variable}}}"'
    else:
        value = BLANK if default is None else toml_value(default)
        facts += [] if isinstance(default, bool) else [f"Takes {expected(field)}."]
        facts += [f"For example {toml_value(field.examples[0])}."] if field.examples else []
    line = f"{toml_key(key)} = {value}"
    is_usual = field.is_required() or (
        default is not None
        and set(_complaints(table.model, name)) <= set(needs)
        and _is_accepted(table.model, line)
    )
    notes = [_prose(field.description or ""), _prose(" ".join(facts))]
    return "\n".join([*filter(None, notes), f"{'#' if is_usual else '# #'} {line}"])


def _is_accepted(model: type[BaseModel], line: str) -> bool:
    """A default may be one that nobody could write, such as "" for a text that cannot be empty."""
    data = Document.parse("", line).data
    try:
        model.model_validate(data)
    except ValidationError as error:
        return not any(fault["loc"] and fault["loc"][0] in data for fault in error.errors())
    return True


def _prose(text: str) -> str:
    words = "".join(filter(str.isprintable, " ".join(text.split())))
    return "\n".join(f"## {line}" for line in textwrap.wrap(words, WIDTH - 3))
