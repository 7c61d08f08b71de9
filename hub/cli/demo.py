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


@click.command(short_help="Make a simulated house, import its year and bill it.")
@click.option("--serve", is_flag=True, help="Go on to serve it, with live meters and logins.")
@statement_language
@json_option
@pass_hub
def demo(hub: Hub, serve: bool, language: str | None, as_json: bool) -> None:
    """Make a simulated house of 24 flats, import its year, and bill it."""
    from hub.billing.bill import make_bill
    from hub.billing.delivery.exporters import write_files
    from hub.billing.delivery.files import bill_files
    from hub.billing.json import bill_json
    from hub.billing.plan_loading import read_plan
    from hub.demo.files import write_house
    from hub.demo.house import BUILDING
    from hub.readings.importing.files import import_files

    known = hub.store.sites.customers()
    is_new = hub.customer_id is not None and hub.customer_id not in known
    if not is_new and set(hub.store.sites.buildings(hub.customer)) - {BUILDING}:
        raise HubError(f"{hub.folder} holds real buildings; give the demo its own with --data")
    source, out = hub.folder / "demo" / "input", hub.folder / "demo" / "output"
    click.echo("Simulating a year, importing it and billing it...", err=True)
    plan = write_house(source)
    importers = hub.plugins.collect("register_importers")
    readings = import_files(hub.store, hub.customer_id, importers, [source]).tables["readings"]
    bill = make_bill(hub, read_plan(hub, plan), language)
    files = bill_files(hub, bill)
    write_files(files, out)
    if as_json:
        show_json({**bill_json(bill), "input": str(source), "output": str(out)})
    else:
        show_bill(bill)
        click.echo(
            f"\nThe tables, {readings.new + readings.unchanged:,} readings and the plan: {source}"
            f"\nThe statements and the other {len(files) - 1} outputs: {out / 'statements.pdf'}"
        )
    warn(*bill.warnings)
    if serve:
        _serve(hub, plan, language)


def _serve(hub: Hub, plan: Path, language: str | None) -> None:
    import asyncio

    from hub.billing.plan_loading import read_plan
    from hub.billing.runs.lifecycle import bill_plan, list_runs
    from hub.demo.live import LiveDemo
    from hub.server.serving import serve

    click.echo("\nIssuing the statements and simulating the months since...", err=True)
    if all(run.is_draft for run in list_runs(hub)):
        bill_plan(hub, read_plan(hub, plan), issue=True, language=language)
    live = LiveDemo(hub)
    logins = live.logins()

    async def announce_and_send() -> None:
        title = f"\nOpen {hub.config.settings.http.url} and log in as:"
        show_table(["Role", "Name", "Password"], logins, title)
        click.echo("\nOne flat has a leak, and one thermometer is dead. Ctrl+C stops the hub.")
        await live.send_forever()

    start_logging(verbose=False)
    asyncio.run(serve(hub, announce_and_send))


COMMANDS = [demo]
