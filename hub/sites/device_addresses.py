"""A meter's `device`: normalised and checked by the address formats of the plugins.

A disabled plugin's formats hold too, or the next import would store another spelling.
"""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from hub.app.plugin_discovery import installed_plugins
from hub.model.address_formats import AddressFormat
from hub.model.meters import Meter
from hub.model.suggestions import suggestion
from hub.model.text import Text


def normal_device(text: str) -> str:
    """As it is stored. What its format cannot read stays as written, for the check to refuse."""
    prefix, colon, address = (part.strip() for part in text.partition(":"))
    if known := _formats().get(prefix := prefix.lower()):
        address = _normalised(known, address) or address
    return prefix + colon + address


def _normalised(known: AddressFormat, address: str) -> str | None:
    try:
        return known.normalise(address)
    except Exception:
        return None


def examples() -> str:
    """An address of each format, for hints."""
    return ", ".join(f"{prefix}:{known.example}" for prefix, known in _formats().items())


def device_faults(row: Meter) -> Iterator[Text]:
    if row.device is None:
        return
    prefix, _, address = row.device.partition(":")
    if not address or not prefix.isidentifier():
        yield Text(
            "device is a transport and an address, as in {examples}, not '{device}'",
            examples=examples(),
            device=row.device,
        )
    elif known := _formats().get(prefix):
        if _normalised(known, address) is None or not re.fullmatch(known.pattern, address):
            yield Text(
                "device: '{transport}:' is followed by {format}, not '{address}'",
                transport=prefix,
                format=known.description,
                address=address,
            )
    elif not _is_installed(prefix) and get_close_matches(prefix, _formats(), cutoff=0.7):
        hint = suggestion(prefix, _formats())
        yield Text("device: '{transport}' is not a transport{hint}", transport=prefix, hint=hint)


def key_faults(row: Meter) -> Iterator[Text]:
    short = [prefix for prefix, known in _formats().items() if known.short_keys]
    lengths = "{1,2}" if _prefix(row) in short else "{2}"
    if row.key is not None and not re.fullmatch(f"(?:[0-9a-f]{{16}}){lengths}", row.key):
        yield Text(
            "key must be 32 hex digits; only a {transport} device may have 16",
            transport="/".join(short),
        )


def device_warnings(row: Meter) -> Iterator[Text]:
    if (prefix := _prefix(row)) and prefix not in _formats() and not _is_installed(prefix):
        yield Text(
            "device: '{transport}' is not a built-in transport, so it needs a plugin",
            transport=prefix,
        )


def respelling_doubt(stored: Meter, row: Meter) -> Text | None:
    """Why a meter keeps its stored `device`, if the row only spells it differently.

    The plugin that normalised it has gone or failed, and would not know the new spelling again.
    """
    prefix, old, new = _prefix(row), stored.device or "", row.device or ""
    if prefix in _formats() or prefix in installed_plugins().versions:
        return None
    if old == new or _loosely(old) != _loosely(new):
        return None
    return Text(
        "meter '{id}' keeps the device '{old}', as no working plugin tells whether '{new}' is"
        " another; to change it anyway, clear it first",
        id=row.id,
        old=old,
        new=new,
    )


def _loosely(device: str) -> tuple[str, str]:
    prefix, _, address = device.partition(":")
    return prefix, re.sub(r"[\W_]", "", address).casefold().lstrip("0")


def _prefix(row: Meter) -> str:
    return (row.device or "").partition(":")[0]


def _formats() -> dict[str, AddressFormat]:
    return installed_plugins().address_formats


def _is_installed(plugin: str) -> bool:
    return plugin in installed_plugins().versions or plugin in installed_plugins().failures
