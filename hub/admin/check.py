"""Trying all that the hub is set up with, and reading back all that it keeps."""

from collections.abc import Iterator

from hub.app.data_folder import DataFolder
from hub.app.outbox import notifiers
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.model.errors import HubError
from hub.model.text import Finding, Text
from hub.protocols.samples import sample_faults
from hub.sites.device_addresses import normal_device


def setup_faults(hub: DataFolder) -> list[str]:
    """Failed plugins that hub.toml asks for, and wrong samples. Refused settings are raised."""
    plugins = hub.plugins
    plugins.check()
    plugins.try_hooks()
    for hook in ("register_importers", "register_decoders", "register_rules", "register_exporters"):
        plugins.collect(hook)
    plugins.transports()
    notifiers(hub)
    samples = sample_faults(hub.catalogue(), hub.folder / "devices")
    failed = [
        hub.config.document.problem(
            ("plugins", name), Text("'{name}' failed to load: {cause}", name=name, cause=cause)
        )
        for name, cause in plugins.failures.items()
        if plugins.is_configured(name)
    ]
    return [str(problem) for problem in (*failed, *samples)]


def misspelt_devices(hub: DataFolder) -> Iterator[Finding]:
    """Those imported before their plugin was installed, whose messages find no meter."""
    for meter, device in hub.store.devices.of_meters(hub.customer):
        if (normal := normal_device(device)) != device:
            text = Text(
                "Meter {meter} has the device '{device}', which its plugin writes '{normal}'."
                " Import its row again, and run `cemhub replay`.",
                meter=meter,
                device=device,
                normal=normal,
            )
            yield Finding("device-spelling", meter, text)


def damage(hub: DataFolder) -> list[str]:
    """What is not whole: in the database's file, its blocks, its runs and the archived journal."""
    return [*hub.store.damage(), *_damaged_runs(hub), *hub.store.journal.damage()]


def _damaged_runs(hub: DataFolder) -> Iterator[str]:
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
