"""LoRaWAN, from ChirpStack, The Things Stack, Loriot and CRA."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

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
