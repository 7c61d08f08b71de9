"""Alarms as signed HTTP requests."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Notifier

    from .settings import WebhookSettings


@hookimpl
def register_settings() -> type[WebhookSettings]:
    from .settings import WebhookSettings

    return WebhookSettings


@hookimpl
def register_notifiers(settings: WebhookSettings) -> list[Notifier]:
    from .notifier import WebhookNotifier

    return [WebhookNotifier(settings)]
