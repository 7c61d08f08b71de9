"""The Czech allocation rules: Act 67/2013 Sb. with decrees 269/2015 Sb. and 405/2015 Sb."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import hookimpl

if TYPE_CHECKING:
    from collections.abc import Callable

    import click

    from hub import Job, LegalTerms, MonthlyReport, Rule

    from .options import NoticeSettings, PluginSettings


@hookimpl
def register_settings() -> type[PluginSettings]:
    from .options import PluginSettings

    return PluginSettings


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import monthly_info

    return [monthly_info]


@hookimpl
def register_jobs() -> list[Job]:
    from hub import Job

    from .monthly.mailing import mail_last_month

    return [Job("monthly_information", 3600, mail_last_month)]


@hookimpl
def register_monthly_reports() -> list[Callable[..., list[MonthlyReport]]]:
    from .monthly.information import monthly_reports

    return [monthly_reports]


@hookimpl
def register_rules(settings: NoticeSettings) -> list[Rule]:
    from .rules import czech_rules

    return czech_rules(settings)


@hookimpl
def register_legal_terms() -> list[LegalTerms]:
    from .terms import legal_terms

    return legal_terms()
