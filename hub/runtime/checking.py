"""Reading back everything that the hub keeps."""

from collections.abc import Iterator

from hub.model.errors import HubError
from hub.runtime.hub import Hub
from hub.runtime.runs import list_runs, run_bill


def damage(hub: Hub) -> list[str]:
    """What is not whole: in the database's file, its blocks, its runs and the archived journal."""
    return [*hub.store.damage(), *_damaged_runs(hub), *hub.store.journal.damage()]


def _damaged_runs(hub: Hub) -> Iterator[str]:
    for customer in hub.store.sites.customers():
        own = hub.for_customer(customer)
        with hub.store.snapshot():
            for run in list_runs(own):
                try:
                    run_bill(own, run.number)
                    for name in hub.store.runs.file_names(run.number):
                        hub.store.runs.file(run.number, name)
                except HubError as error:
                    yield str(error)
