"""`cemhub sigfox`."""

from __future__ import annotations

import re
import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import click

from hub import HubError, help_section, json_option, pass_hub, show_json, show_table, warn

if TYPE_CHECKING:
    from hub import Hub

KINDS = ("uplink", "bidir", "advanced", "atlas", "get", "batch")
PATH = "/ingest/sigfox"


@help_section("Devices")
@click.group(short_help="Set up Sigfox callbacks, downlinks and the subscription.")
def sigfox() -> None:
    """Set up Sigfox callbacks, send downlinks and watch the subscription."""


@sigfox.command()
@click.argument("kind", type=click.Choice(KINDS), default="uplink")
@click.option("--url", default="https://YOUR-HUB", help="The hub's address from the internet.")
@json_option
def template(kind: str, url: str, as_json: bool) -> None:
    """Print a callback to paste into the Sigfox backend."""
    from .templates import callback_templates

    fields = callback_templates(url.rstrip("/").removesuffix(PATH) + PATH)[kind]
    if as_json:
        show_json(fields)
        return
    for label, value in fields.items():
        click.echo(f"{label + ':':14}{value}")
    click.echo("\nFor SECRET, enter the `secret` of [[plugins.sigfox]] in hub.toml.")


@sigfox.command(short_help="List the devices heard, with their missing frames.")
@json_option
@pass_hub
def devices(hub: Hub, as_json: bool) -> None:
    """List the devices heard, with their missing frames and Atlas positions."""
    from .devices import PREFIX, belongs_to
    from .subscription.ledger import Ledger

    ledger, year, listed = Ledger(hub.state), datetime.now(UTC).year, []
    for device in (d for d in ledger.devices() if belongs_to(hub, d, hub.customer_id)):
        own = ledger.device(device)
        days = [counts for _, counts in ledger.counts(device, year)]
        position = own.position and {**own.position, "time": _local_time(own.position["time"])}
        listed.append(
            {
                "device": PREFIX + device,
                "last_heard": _local_time(own.last_heard),
                "frames": sum(counts.frames for counts in days),
                "missing": sum(sum(counts.missing.values()) for counts in days),
                "position": position,
            }
        )
    if as_json:
        show_json(listed)
        return
    headings = ["Device", "Last heard", ">Frames this year", ">Missing", "Position"]
    rows = [{**row, "position": _place(row["position"])} for row in listed]
    show_table(headings, (list(row.values()) for row in rows))


def _local_time(instant: float) -> str:
    return datetime.fromtimestamp(instant, UTC).astimezone().isoformat()


def _place(position: Any) -> str | None:
    return position and "{latitude}, {longitude} ±{radius:g} m at {time}".format_map(position)


@sigfox.command(short_help="Show each order's over-use, roaming and service.")
@click.option("--year", type=click.IntRange(2000, 2199), help="By default this one.")
@click.option("--by", type=click.Choice(["day"]), help="Also a row for each day.")
@json_option
@pass_hub
def subscription(hub: Hub, year: int | None, by: str | None, as_json: bool) -> None:
    """Show each order's over-use and roaming days, and the service against its promise."""
    from .subscription.orders import subscriptions
    from .subscription.tables import show_standings
    from .subscription.watch import Standing

    now = datetime.now(UTC)
    reports = [
        Standing(hub, subscribed, year or now.year, now).as_json()
        for subscribed in subscriptions(hub, int(now.timestamp()))
        if hub.customer_id in (None, subscribed.customer)
    ]
    if not reports:
        raise HubError("there is no order to watch; add a [[plugins.sigfox.order]] to hub.toml")
    if as_json:
        show_json(reports)
    else:
        show_standings(reports, by_day=bool(by))


@sigfox.group()
def downlink() -> None:
    """Queue, list and cancel messages to devices."""


@downlink.command(short_help="Queue 8 bytes, to be sent when the device next asks.")
@click.argument("device")
@click.argument("data", metavar="HEX")
@json_option
@pass_hub
def queue(hub: Hub, device: str, data: str, as_json: bool) -> None:
    """Queue 8 bytes, to be sent when the device next asks and its allowance permits."""
    from . import downlinks
    from .devices import PREFIX
    from .subscription.orders import level_of

    if not re.fullmatch("[0-9a-fA-F]{16}", digits := "".join(data.split())):
        raise click.BadParameter("a downlink is exactly 16 hex digits", param_hint="HEX")
    device, now = _own_device(hub, device), int(time.time())
    level = level_of(hub, device, now)
    number = downlinks.add(hub, device, bytes.fromhex(digits), now)
    if as_json:
        show_json({"device": PREFIX + device, "number": number})
    else:
        click.echo(f"Downlink {number} is queued for {PREFIX}{device}.")
    if level is None:
        warn(f"{PREFIX}{device} is in no order, so it gets Basic's one downlink a week")


@downlink.command("list")
@click.argument("device", required=False)
@json_option
@pass_hub
def list_downlinks(hub: Hub, device: str | None, as_json: bool) -> None:
    """List the downlinks that wait, and the latest that were sent."""
    from . import downlinks
    from .devices import PREFIX, belongs_to
    from .subscription.orders import subscriptions

    now, listed = int(time.time()), []
    levels = {d: s.order.level for s in subscriptions(hub, now) for d in s.devices}
    known = [d for d in hub.state(downlinks.OWNER) if belongs_to(hub, d, hub.customer_id)]
    for one in [_own_device(hub, device)] if device else known:
        own = downlinks.queue_of(hub, one)
        allowed = own.allowed_from(levels.get(one, downlinks.ASSUMED_LEVEL))
        listed += [
            {
                "device": PREFIX + one,
                **item,
                "queued": _local_time(item["queued"]),
                "sent": _local_time(item["sent"]) if "sent" in item else None,
                "not_before": _local_time(allowed)
                if "sent" not in item and allowed > now
                else None,
            }
            for item in (*own.sent, *own.waiting)
        ]
    if as_json:
        show_json(listed)
    else:
        headings = ["Device", ">Number", "Data", "Queued", "Sent", "Not before"]
        show_table(headings, (list(row.values()) for row in listed))


@downlink.command(short_help="Cancel one or all of a device's waiting downlinks.")
@click.argument("device")
@click.argument("number", type=int, required=False)
@pass_hub
def cancel(hub: Hub, device: str, number: int | None) -> None:
    """Cancel a downlink that waits, or with no NUMBER all of the device's."""
    from . import downlinks

    click.echo(f"Downlinks cancelled: {downlinks.cancel(hub, _own_device(hub, device), number)}.")


def _own_device(hub: Hub, text: str) -> str:
    from .devices import PREFIX, belongs_to
    from .frames import device_id

    try:
        device = device_id(text)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="DEVICE") from None
    if not belongs_to(hub, device, hub.customer_id):
        raise HubError(f"no meter of '{hub.customer_id}' has the device {PREFIX}{device}")
    return device
