"""A bill's files, as the exporter plugins make them."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from hub.app.data_folder import DataFolder
from hub.billing.delivery.export_job import Answer, run_exporters
from hub.billing.delivery.exporters import Exporter, ExportError, add_files, render, write_partial
from hub.billing.runs.versions import Billed
from hub.model.bills import Bill
from hub.model.errors import HubError
from hub.model.text import Finding, Text


def bill_files(hub: DataFolder, bill: Bill, *, final: bool = False) -> dict[str, bytes]:
    """All exporters' files, made in a child process. Raises ExportError if any of them fails.

    `final` files are kept for good, so they do not go without a plugin that failed to load either.
    """
    files: dict[str, bytes] = {}
    cause: Text | None = None
    for plugin, answer in export_bills(hub, [bill], final=final).items():
        try:
            if isinstance(answer, Text):
                raise HubError(answer)
            add_files(files, answer[0])
        except HubError as error:
            own = Text("The plugin {name} made no files: {cause}", name=plugin, cause=error.text)
            cause = Text("{one}\n{other}", one=cause, other=own) if cause else own
    if cause:
        raise ExportError(cause, files)
    return files


def export_bills(
    hub: DataFolder, bills: Sequence[Bill], *, final: bool = False
) -> dict[str, Answer]:
    """By plugin, the files of each of some bills in one language, or why it made none."""
    plugins = [name for name, own in _exporters(hub, final=final).items() if own]
    return run_exporters(hub.config, plugins, bills, hub.language(bills[0].language))


def bill_files_in_process(hub: DataFolder, bill: Bill) -> dict[str, bytes]:
    """A bill's files, made in this process.

    For a program that uses the hub as a library, and may watch or debug its exporters.
    """
    exporters = chain.from_iterable(_exporters(hub, final=False).values())
    return render(bill, exporters, hub.language(bill.language))


def _exporters(hub: DataFolder, *, final: bool) -> dict[str, list[Exporter]]:
    """It refuses to go without a failed plugin that is built in or has a table in hub.toml."""
    plugins = hub.plugins
    exporters = plugins.answers("register_exporters")
    for name, cause in _failed_exporters(hub).items():
        if final or name in plugins.installed.built_in or plugins.is_configured(name):
            table = f"[plugins.{name}]" if name.isidentifier() else f'[plugins."{name}"]'
            raise HubError(
                Text(
                    "the bill may need files from the plugin '{name}', which failed to load:"
                    " {cause}\nMend or uninstall it, or write `enabled = false` under {table} in"
                    " hub.toml.",
                    name=name,
                    cause=cause,
                    table=table,
                )
            )
    return exporters


def kept_as_draft(
    hub: DataFolder, error: ExportError, draft: Billed, out: Path | None, *, issuing: bool
) -> HubError:
    """Write what the working exporters make of a stored draft, and say what is left to do."""
    told = Text(
        "{cause}\nNothing is issued. The figures are kept as draft {run}: `cemhub runs show {run}`"
        " shows them, and `cemhub runs files {run} --out DIR` tries the files again.",
        cause=error.text,
        run=str(draft.run.number),
    )
    if out is None:
        return HubError(told)
    try:
        # The files at hand must not say that they are issued.
        files = bill_files(hub, draft.bill) if issuing else error.files
    except ExportError as again:
        files = again.files
    return HubError(write_partial(told, files, out, draft.run.number))


def lacking_files(hub: DataFolder) -> list[Finding]:
    """A warning for each plugin that `bill_files` went without."""
    return [
        Finding(
            "plugin-failed",
            name,
            Text("The plugin {name} failed to load, so any files of its are missing.", name=name),
        )
        for name in _failed_exporters(hub)
    ]


def _failed_exporters(hub: DataFolder) -> dict[str, str]:
    """One that could not even be imported may be an exporter too."""
    plugins = hub.plugins
    others = plugins.installed.versions.keys() - plugins.installed.hooks("register_exporters")
    harmless = others | plugins.disabled
    return {name: cause for name, cause in plugins.failures.items() if name not in harmless}
