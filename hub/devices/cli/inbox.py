"""Commands for the installer: what has been heard, and what became of it."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Any

import click

from hub.model.periods import local_time
from hub.terminal.options import json_option, limit_option, pass_folder
from hub.terminal.output import show_json, show_table
from hub.terminal.parameters import DAY

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.model.messages import DeviceState

device_option = click.option(
    "--device", metavar="DEVICE", help="As a meter's row has it: TRANSPORT:ADDRESS."
)


@click.command()
@json_option
@pass_folder
def inbox(hub: DataFolder, as_json: bool) -> None:
    """List the unassigned devices."""
    _show_devices(
        [_device(hub, state.device, state) for state in hub.store.devices.inbox()], as_json
    )


@click.command(short_help="Show when and how well each device was last heard.")
@json_option
@pass_folder
def devices(hub: DataFolder, as_json: bool) -> None:
    """List the meters' devices: when and how well each gateway last heard them."""
    meters: dict[str, dict[str, None]] = {}
    for placements in hub.meters().values():
        for meter in placements:
            if meter.device:
                meters.setdefault(meter.device, {})[meter.id] = None
    listed = [
        {**_device(hub, device, hub.store.devices.state(device)), "meters": list(ids)}
        for device, ids in sorted(meters.items())
    ]
    _show_devices(listed, as_json)


def _device(hub: DataFolder, device: str, state: DeviceState | None) -> dict[str, Any]:
    described = ("manufacturer", "medium", "model", "outcome", "cause")
    return {
        "device": device,
        **{name: getattr(state, name, None) for name in described},
        "flags": state.flags.split(",") if state and state.flags else [],
        "messages": state.messages if state else 0,
        "first_heard": local_time(state.first_heard) if state else None,
        "last_heard": local_time(state.last_heard) if state else None,
        "gateways": [
            {
                "gateway": heard.reception.gateway,
                "last_heard": local_time(heard.last_heard),
                "rssi": heard.reception.rssi,
                "snr": heard.reception.snr,
            }
            for heard in hub.store.devices.receptions(device)
        ],
    }


def _show_devices(listed: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        show_json(listed)
        return
    show_table(
        ["Device", "Kind", "Meters", "Last heard", ">Messages", "Gateways", "Remarks"],
        [
            (
                device["device"],
                " ".join(filter(None, (device[k] for k in ("manufacturer", "medium", "model")))),
                ", ".join(device.get("meters", [])),
                device["last_heard"] or "never",
                device["messages"],
                ", ".join(
                    way["gateway"] + ("" if way["rssi"] is None else f" {way['rssi']:g} dBm")
                    for way in device["gateways"]
                ),
                ", ".join(filter(None, [*device["flags"], device["cause"]])),
            )
            for device in listed
        ],
    )


@click.command(short_help="List the newest raw messages and what became of them.")
@device_option
@click.option("--failed", is_flag=True, help="Only messages that could not be used.")
@limit_option
@json_option
@pass_folder
def journal(hub: DataFolder, device: str | None, failed: bool, limit: int, as_json: bool) -> None:
    """List the newest raw messages, each with what became of it."""
    listed = [
        {
            "received": local_time(entry.message.received),
            "source": entry.message.source,
            "device": entry.device,
            "outcome": entry.outcome,
            "cause": entry.cause,
            "format": entry.message.format,
            "payload": _readable(entry.message.payload),
        }
        for entry in hub.store.journal.last(limit, _spelt(device), failed)
    ]
    if as_json:
        show_json(listed)
    else:
        rows = [[*list(entry.values())[:5], entry["payload"]] for entry in listed]
        show_table(["Received", "Source", "Device", "Outcome", "Cause", "Payload"], rows)


@click.command(short_help="List the newest outages, flags and other events.")
@limit_option
@json_option
@pass_folder
def events(hub: DataFolder, limit: int, as_json: bool) -> None:
    """List the newest events: outages, flags that meters raised, and what plugins report."""
    found = hub.store.streams.last_events(hub.customer_id, limit)
    if as_json:
        from dataclasses import asdict

        show_json([{**asdict(event), "time": local_time(event.time)} for event in found])
        return
    rows = [
        (local_time(e.time), e.kind, e.subject, ", ".join(f"{k}: {v}" for k, v in e.data.items()))
        for e in found
    ]
    show_table(["Time", "Kind", "Subject", "Details"], rows)


@click.command(short_help="Decode the journal again, as after adding a key.")
@device_option
@click.option("--from", "first", type=DAY, help="The first day of receipt.")
@click.option("--to", "last", type=DAY, help="The last day of receipt, included.")
@json_option
@pass_folder
def replay(
    hub: DataFolder, device: str | None, first: date | None, last: date | None, as_json: bool
) -> None:
    """Decode the journal again, after adding a key, a meter or a description."""
    from zoneinfo import ZoneInfo

    from hub.devices.repairs import repair_due
    from hub.devices.replay import replay
    from hub.model.periods import Period
    from hub.model.places import DEFAULT_TIMEZONE

    period = Period(first or date(1970, 1, 2), last or date(2199, 1, 1))
    if hub.customer_id:
        hub.store.sites.customer(hub.customer_id)
    start, end = period.edges(ZoneInfo(DEFAULT_TIMEZONE), None)
    catalogue, decoders = hub.catalogue(), hub.plugins.collect("register_decoders")
    repair_due(hub.store, catalogue, decoders, again=True)
    done = replay(
        hub.store,
        catalogue,
        decoders,
        hub.store.journal.entries(start, end - 1),
        device=_spelt(device),
        customer=hub.customer_id,
    )
    if as_json:
        show_json(done)
        return
    outcomes = ", ".join(f"{name} {count:,}" for name, count in done.outcomes.most_common())
    click.echo(f"Decoded {done.messages:,} messages again{f' ({outcomes})' if outcomes else ''}.")
    click.echo(f"Readings: {done.new:,} new, {done.corrected:,} corrected.")


def _spelt(device: str | None) -> str | None:
    from hub.sites.device_addresses import normal_device

    return normal_device(device) if device else None


def _readable(payload: bytes) -> str:
    text = payload.decode(errors="replace")
    return text if "\ufffd" not in text and text.strip().isprintable() else payload.hex().upper()


COMMANDS = [inbox, devices, journal, events, replay]
