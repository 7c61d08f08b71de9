"""Mail through an SMTP server."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from hub import Notifier

    from .settings import SmtpSettings


@hookimpl
def register_settings() -> type[SmtpSettings]:
    from .settings import SmtpSettings

    return SmtpSettings


@hookimpl
def register_notifiers(settings: SmtpSettings) -> list[Notifier]:
    from .notifier import SmtpNotifier

    return [SmtpNotifier(settings)]
