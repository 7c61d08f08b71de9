"""`cemhub monthly-info`."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

import click

from hub import help_section, json_option, language_option, pass_hub, show_json, show_table, warn

if TYPE_CHECKING:
    from hub import Hub, MonthlyUse


@help_section("Billing")
@click.command("monthly-info", short_help="Show or mail each occupant's use in one month.")
@click.argument("building")
@click.option(
    "--month", type=click.DateTime(["%Y-%m"]), required=True, metavar="YYYY-MM", help="The month."
)
@language_option("Of the messages.")
@click.option("--mail", is_flag=True, help="Also publish it, and mail each occupant once.")
@json_option
@pass_hub
def monthly_info(
    hub: Hub, building: str, month: datetime, language: str | None, mail: bool, as_json: bool
) -> None:
    """Each occupant's heat and hot water in one month, as the Czech Act's § 8a asks."""
    from .monthly.information import monthly_information

    reports, findings = monthly_information(hub, building, month.date())
    if mail:
        hub.require_mail()
        queued = hub.publish_month(building, f"{month:%Y-%m}", reports, hub.language(language))
        click.echo(f"Mails queued: {len(queued)}. `cemhub serve` sends them.", err=True)
        warn(*(f"{one.occupant} has no usable e-mail address" for one in reports if not one.email))
    if as_json:
        words = hub.language(language)
        show_json([report.as_json(words) for report in reports])
    else:
        show_table(
            ["Occupant", "Name", "Flat", "Key", ">Use", "Unit", "Note"],
            [
                [one.occupant, one.name, one.unit_name, use.key, use.amount, use.unit, _note(use)]
                for one in reports
                for use in one.uses
            ],
            f"{building}, {month:%Y-%m}",
        )
    warn(*findings)


def _note(use: MonthlyUse) -> str:
    if use.amount is None:
        return "no reading"
    return "incomplete" if use.incomplete else "estimate" if use.estimated else ""
