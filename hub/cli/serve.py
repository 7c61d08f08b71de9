"""`cemhub serve`."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import click

from hub.cli.context import pass_hub

if TYPE_CHECKING:
    from hub.facade import Hub


@click.command(short_help="Run the transports, the portal and the APIs.")
@click.option(
    "--only",
    type=click.Choice(["ingest", "web", "jobs"]),
    multiple=True,
    help="Of several hubs on PostgreSQL, give this one a part of the work. It may be repeated.",
)
@click.option("--verbose", "-v", is_flag=True, help="Also log what helps to find a fault.")
@pass_hub
def serve(hub: Hub, only: tuple[str, ...], verbose: bool) -> None:
    """Run the transports in hub.toml and the scheduled jobs, until stopped."""
    import asyncio

    from hub.auth.one_time_links import setup_link
    from hub.server.serving import ROLES, serve
    from hub.store.database import StoreError

    def make_link() -> str | None:
        with suppress(StoreError), hub.for_another_thread() as own:
            return setup_link(own)
        return None

    async def offer_setup() -> None:
        # It waits for the write lock, which the event loop must not.
        link = await asyncio.to_thread(make_link) if hub.config.settings.http.portal else None
        # Not through the log, which is kept and passed on.
        if link:
            click.echo(f"\nThis hub has no operator yet. Within a day, make one at:\n\n  {link}\n")

    start_logging(verbose=verbose)
    roles = [role for role in ROLES if role in only or not only]
    asyncio.run(serve(hub, offer_setup if "web" in roles else None, roles))


def start_logging(*, verbose: bool) -> None:
    import logging

    logging.basicConfig(
        level=logging.DEBUG if verbose else logging.INFO,
        format="%(asctime)s %(levelname)s %(name)s: %(message)s",
    )


COMMANDS = [serve]
