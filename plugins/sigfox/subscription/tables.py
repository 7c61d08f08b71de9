"""The subscription report, for people."""

import click

from hub import show_table, warn

from .terms import PROMISED_AVAILABILITY, PROMISED_DELIVERY
from .watch import Report


def show_standings(reports: list[Report], by_day: bool) -> None:
    for report in reports:
        title = (
            "{order}, {year}: level {level}, {frames_allowed_a_day} frames a day for each device;"
            " devices: {devices:,}; frames: {frames:,}"
        )
        kinds = {"Over the level": report["over_use"], "Roaming": report["roaming"]}
        show_table(
            ["", ">Days", ">Allowed", ">Left", "Outcome"],
            [(k, a["days"], a["allowed"], a["left"], _outcome(a)) for k, a in kinds.items() if a],
            title.format_map(report),
        )
        _show_quarters([quarter for quarter in report["quarters"] if quarter["frames"]])
        if by_day:
            _show_days(report["days"])
        click.echo()
        if report["home"] and (unknown := report["frames_without_country"]):
            warn(f"{report['order']}: frames with no country count as sent at home: {unknown:,}")


def _outcome(allowance: Report) -> str:
    target, day = allowance["moves_to"], allowance["exceeded_on"]
    if day:
        return f"moved to {target} on {day}" if target else f"exceeded on {day}; no level is higher"
    return f"the 31st day would move it to {target}" if target else ""


def _show_quarters(quarters: list[Report]) -> None:
    if not quarters:
        return
    click.echo()
    show_table(
        [
            "Quarter",
            ">Frames",
            ">Missing",
            f">Under a minute ({PROMISED_DELIVERY} %)",
            f">Available ({PROMISED_AVAILABILITY} %)",
            "Promise",
            "Claim credit by",
        ],
        [
            (
                *(quarter[name] for name in ("quarter", "frames", "missing")),
                _percent(quarter["delivery_percent"]),
                _percent(quarter["availability_percent"]),
                "seems broken" if quarter["below_promise"] else "seems kept",
                quarter["claim_by"],
            )
            for quarter in quarters
        ],
        "The service, as estimated from here",
    )


def _percent(number: float | None) -> str:
    return "unknown" if number is None else f"{number:.2f} %"


def _show_days(days: list[Report]) -> None:
    click.echo()
    show_table(
        ["Day (UTC)", ">Frames", ">Per device", ">Abroad", ">Missing", ""],
        [
            (
                *(day[name] for name in ("day", "frames", "per_device", "abroad", "missing")),
                ", ".join(mark for mark in ("over", "roaming") if day[mark]),
            )
            for day in days
        ],
    )
