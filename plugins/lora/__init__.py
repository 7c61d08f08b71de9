"""LoRaWAN, from ChirpStack, The Things Stack, Loriot and CRA."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from hub import AddressFormat, Text, hookimpl

if TYPE_CHECKING:
    from hub import MessageDecoder, Transport

    from .settings import LoraSettings


@hookimpl
def register_settings() -> type[LoraSettings]:
    from .settings import LoraSettings

    return LoraSettings


@hookimpl
def register_transports(settings: LoraSettings) -> list[Transport]:
    from .backfill import Backfill
    from .transports import Subscription, Webhook

    ways = ((settings.mqtt, Subscription), (settings.secret, Webhook), (settings.api_url, Backfill))
    return [transport(settings) for wanted, transport in ways if wanted]


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .decoder import UplinkDecoder
    from .networks import NETWORKS

    return [UplinkDecoder(network) for network in NETWORKS.values()]


@hookimpl
def register_address_formats() -> list[AddressFormat]:
    eui = Text("a DevEUI of 16 hex digits")
    return [AddressFormat("lora", "[0-9a-f]{16}", eui, "a81758fffe012345", _hex_digits)]


def _hex_digits(address: str) -> str:
    return re.sub("[ :-]", "", address).lower()


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
