"""`cemhub demo`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.billing.cli.bill import show_bill, statement_language
from hub.cli.context import pass_hub
from hub.cli.serve import start_logging
from hub.model.errors import HubError
from hub.terminal.options import json_option
from hub.terminal.output import show_json, show_table, warn

if TYPE_CHECKING:
    from hub.facade import Hub
    from hub.model.bills import Bill

HAND_READ = Path("demo", "hand-read")


@click.command(short_help="Make two simulated houses, import their year and bill it.")
@click.option("--serve", is_flag=True, help="Go on to serve them, with live meters and logins.")
@statement_language
@json_option
@pass_hub
def demo(hub: Hub, serve: bool, language: str | None, as_json: bool) -> None:
    """Make two simulated houses, import their year, and bill it.

    One has 24 flats with radio meters. The other is small, and read by hand.
    """
    from hub.billing.json import bill_json
    from hub.demo import hand_read_house, house
    from hub.demo.files import write_house
    from hub.demo.hand_read_files import write_hand_read_house
    from hub.demo.simulation import today

    known, own = hub.store.sites.customers(), {house.BUILDING, hand_read_house.BUILDING}
    is_new = hub.customer_id is not None and hub.customer_id not in known
    if not is_new and set(hub.store.sites.buildings(hub.customer)) - own:
        raise HubError(f"{hub.folder} holds real buildings; give the demo its own with --data")
    source, out = hub.folder / "demo" / "input", hub.folder / "demo" / "output"
    second_source, second_out = (hub.folder / HAND_READ / one.name for one in (source, out))
    click.echo("Simulating a year, importing it and billing it...", err=True)
    plan = write_house(source)
    bill, readings, files = _import_and_bill(hub, plan, out, language)
    second_plan = write_hand_read_house(second_source, today())
    second, _, _ = _import_and_bill(hub, second_plan, second_out, language)
    if as_json:
        hand_read = {**bill_json(second), "input": str(second_source), "output": str(second_out)}
        folders = {"input": str(source), "output": str(out)}
        show_json({**bill_json(bill), **folders, "hand_read": hand_read})
    else:
        show_bill(bill)
        click.echo(
            f"\nThe tables, {readings:,} readings and the plan: {source}"
            f"\nThe statements and the other {files - 1} outputs: {out / 'statements.pdf'}"
            f"\n\nA second house, which is read by hand, is billed too: {hub.folder / HAND_READ}"
        )
    warn(*bill.warnings, *second.warnings)
    if serve:
        _serve(hub, plan, language)


def _import_and_bill(
    hub: Hub, plan: Path, out: Path, language: str | None
) -> tuple[Bill, int, int]:
    """Import the tables beside a plan. Returns its bill, and the counts of readings and files."""
    from hub.billing.bill import make_bill
    from hub.billing.delivery.exporters import write_files
    from hub.billing.delivery.files import bill_files
    from hub.billing.plan_loading import read_plan
    from hub.readings.importing.files import import_files

    importers = hub.plugins.collect("register_importers")
    readings = import_files(hub.store, hub.customer_id, importers, [plan.parent]).tables["readings"]
    bill = make_bill(hub, read_plan(hub, plan), language)
    files = bill_files(hub, bill)
    write_files(files, out)
    return bill, readings.new + readings.unchanged, len(files)


def _serve(hub: Hub, plan: Path, language: str | None) -> None:
    import asyncio

    from hub.billing.plan_loading import read_plan
    from hub.billing.runs.lifecycle import bill_plan, list_runs
    from hub.demo.house import BUILDING
    from hub.demo.live import LiveDemo
    from hub.demo.work_in_progress import WorkInProgress
    from hub.server.serving import serve

    click.echo("\nIssuing the statements and simulating the months since...", err=True)
    if all(run.is_draft for run in list_runs(hub, BUILDING)):
        bill_plan(hub, read_plan(hub, plan), issue=True, language=language)
    live = LiveDemo(hub)
    logins = live.logins()
    letters = hub.folder / HAND_READ / "invitations.pdf"
    for refusal in WorkInProgress(hub, letters, language).stage():
        warn(f"a part of the demo is left out: {refusal}")

    async def announce_and_send() -> None:
        title = f"\nOpen {hub.config.settings.http.url} and log in as:"
        show_table(["Role", "Name", "Password"], logins, title)
        if letters.exists():
            click.echo(f"\nOr join with a code from {letters}")
        click.echo("\nOne flat has a leak, and one thermometer is dead. Ctrl+C stops the hub.")
        click.echo("In the house Vzorová 5, a round is half done and a draft waits to be issued.")
        await live.send_forever()

    start_logging(verbose=False)
    asyncio.run(serve(hub, announce_and_send))


COMMANDS = [demo]
