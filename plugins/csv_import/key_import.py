"""Sets the keys of a supplier's list on the meters that it names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from hub import Hub, ImportOptions, ImportReport, InputError, Meter, Problem, SiteRow

from .key_lists import ListedKey, listed_keys
from .matching import MeterIndex


@dataclass(slots=True)
class KeysImported:
    """The result of a key import: meters' ids, and the numbers that are no meter's."""

    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dry_run: bool = False


def import_keys(hub: Hub, paths: Sequence[Path], *, dry_run: bool) -> KeysImported:
    """Import all the keys in some lists, or raise InputError with every problem."""
    with hub.transaction():
        lists = _KeyLists(MeterIndex(hub.meters()))
        imported = hub.import_files(paths, importers=[lists], dry_run=dry_run)
        done = lists.done
        if not lists.keys:
            cause = "no row matches a meter's `device` or `serial`"
            cause += "".join(f", such as '{number}'" for number in done.unmatched[:1])
            raise InputError(Problem(str(path), None, cause) for path in paths)
    before = {(row.id, row.key, listed.key) for row, listed in lists.keys.items()}
    replaced = {meter_id for meter_id, old, new in before if old not in (None, new)}
    new = {meter_id for meter_id, old, _ in before if old is None} - replaced
    done.new, done.replaced = sorted(new), sorted(replaced)
    done.unchanged = sorted({row.id for row in lists.keys} - new - replaced)
    done.warnings, done.dry_run = imported.warnings, dry_run
    return done


class _KeyLists:
    """An importer that turns each key into rows of meters."""

    suffixes = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")

    def __init__(self, numbering: MeterIndex) -> None:
        self.done = KeysImported()
        self.keys: dict[Meter, ListedKey] = {}
        self._numbering = numbering

    def blanks(self, language: str) -> dict[str, bytes]:
        return {}

    def accepts(self, path: Path) -> bool:
        return True

    def read(self, path: Path, options: ImportOptions, report: ImportReport) -> Iterator[SiteRow]:
        for listed in listed_keys(path, report):
            try:
                meters = self._meters(listed)
            except ValueError as error:
                report.refuse(listed.file, listed.line, str(error))
                continue
            if not meters:
                self.done.unmatched.append(listed.numbers[0])
                names = "' or '".join(listed.numbers)
                cause = f"'{names}' is no meter's `device` or `serial`, so its key is left out"
                report.warn(listed.file, listed.line, cause)
            for meter in meters:
                yield from self._set(meter, listed, report)

    def _meters(self, listed: ListedKey) -> list[Meter]:
        groups = [
            [other for row in found for other in self._numbering.on_the_same_device(row)]
            for number in listed.numbers
            if (found := self._numbering.find(number))
        ]
        for group in groups[1:]:
            if not set(group) & set(groups[0]):
                names = f"'{groups[0][0].id}' and '{group[0].id}'"
                raise ValueError(f"its columns name different meters, {names}")
        return list(dict.fromkeys(row for group in groups for row in group))

    def _set(self, meter: Meter, listed: ListedKey, report: ImportReport) -> Iterator[SiteRow]:
        first = self.keys.setdefault(meter, listed)
        if first.key != listed.key:
            where = f"line {first.line}" + (
                "" if first.file == listed.file else f" of {first.file}"
            )
            report.refuse(listed.file, listed.line, f"{where} has another key for '{meter.id}'")
        if first is not listed:
            return
        if meter.key not in (None, listed.key):
            report.warn(listed.file, listed.line, f"this replaces the key of meter '{meter.id}'")
        if not meter.device:
            cause = f"meter '{meter.id}' needs a `device` before its key is of any use"
            report.warn(listed.file, listed.line, cause)
        since = None if meter.installed is None else datetime.fromtimestamp(meter.installed, UTC)
        cells = {"id": meter.id, "place": meter.place, "medium": meter.medium, "installed": since}
        yield SiteRow("meters", listed.file, listed.line, cells | {"key": listed.key})
