"""Sigfox: callbacks, back-fill, downlinks, and a watch on the subscription."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from hub import AddressFormat, Text, hookimpl

if TYPE_CHECKING:
    import click

    from hub import Job, MessageDecoder, Transport

    from .settings import SigfoxSettings

WATCH_SECONDS = 900


@hookimpl
def register_settings() -> type[SigfoxSettings]:
    from .settings import SigfoxSettings

    return SigfoxSettings


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"


@hookimpl
def register_transports(settings: SigfoxSettings) -> list[Transport]:
    from .backfill import Backfill
    from .webhook import Webhook

    ways = ((settings.secret, Webhook), (settings.api_user, Backfill))
    return [transport(settings) for wanted, transport in ways if wanted]


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .decoder import FrameDecoder
    from .frames import API, CALLBACK

    return [FrameDecoder(CALLBACK), FrameDecoder(API)]


@hookimpl
def register_jobs() -> list[Job]:
    from hub import Job

    from .frames import DAY
    from .maintenance import forget_old
    from .subscription.watch import warn_of_days

    return [Job("sigfox_watch", WATCH_SECONDS, warn_of_days), Job("sigfox_upkeep", DAY, forget_old)]


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import sigfox

    return [sigfox]


@hookimpl
def register_alarm_titles() -> dict[str, Text]:
    return {"sigfox": Text("Sigfox subscription")}


@hookimpl
def register_address_formats() -> list[AddressFormat]:
    return [AddressFormat("sigfox", "[0-9a-f]{1,8}", Text("up to 8 hex digits"), "1a2b3c", _number)]


def _number(address: str) -> str:
    """A device id without leading zeros, which Sigfox itself writes or leaves out."""
    digits = re.sub("[ :-]", "", address).lower()
    return digits.lstrip("0") or digits[:1]
