"""Many plans at once."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hub.app.data_folder import DataFolder
from hub.billing.checks.confirmation import Review
from hub.billing.plan import Plan
from hub.billing.plan_loading import read_plan
from hub.billing.runs.lifecycle import bill_plan
from hub.billing.runs.versions import Billed
from hub.model.errors import HubError
from hub.model.runs import Item, Scope
from hub.model.settings import Document
from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class Outcome:
    plan: Path
    out: Path
    result: Billed | HubError


def find_plans(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The plans, and the folders' other TOML files, such as price lists."""
    plans: dict[Path, Path] = {}
    others = []
    for path in paths:
        found = [path]
        if path.is_dir():
            files = sorted(p for p in path.iterdir() if p.suffix.lower() == ".toml")
            found = [file for file in files if not file.name.startswith(".") and _is_plan(file)]
            others += [file for file in files if file not in found]
        if not found:
            raise HubError(
                Text("{path} holds no plan: a .toml file with [[service]] tables", path=str(path))
            )
        for plan in found:
            plans.setdefault(plan.resolve(), plan)
    return list(plans.values()), others


def bill_plans(
    hub: DataFolder,
    plans: Sequence[Path],
    out: Path,
    *,
    issue: bool = False,
    language: str | None = None,
    review: Review | None = None,
) -> Iterator[Outcome]:
    """Each plan gets a subfolder of `out`. One that is refused does not stop the others."""
    done: dict[Path, Scope] = {}
    beside = planned_items(hub, plans)
    for path, name in zip(plans, _folder_names(plans), strict=True):
        result: Billed | HubError
        try:
            plan = replace(read_plan(hub, path), beside=beside)
            _refuse_twin(plan, done)
            result = bill_plan(
                hub, plan, issue=issue, language=language, out=out / name, review=review
            )
            done[path] = result.run.scope
        except HubError as error:
            result = error
        yield Outcome(path, out / name, result)


def planned_items(hub: DataFolder, plans: Sequence[Path]) -> tuple[Item, ...]:
    """What some plans bill, for `Plan.beside`. One that cannot be read is refused later."""
    items: list[Item] = []
    for path in plans:
        with suppress(HubError):
            items += _scope(read_plan(hub, path)).items
    return tuple(items)


def _is_plan(path: Path) -> bool:
    try:
        return not {"service", "services", "from"}.isdisjoint(Document.read(path).data)
    except HubError:
        # It may be a broken plan, which must be reported.
        return True


def _folder_names(plans: Sequence[Path]) -> list[str]:
    """The plan's own name; with its folder's, and then a number, where that is not enough."""
    stems = Counter(plan.stem.lower() for plan in plans)
    names: dict[str, str] = {}
    for plan in plans:
        stem, number = plan.stem, 1
        if stems[stem.lower()] > 1:
            stem = f"{plan.resolve().parent.name}-{stem}"
        name = stem
        while name.lower() in names:
            name = f"{stem}-{(number := number + 1)}"
        names[name.lower()] = name
    return list(names.values())


def _scope(plan: Plan) -> Scope:
    services = tuple(service.id for service in plan.settings.services)
    places = tuple(sorted(set(plan.places)))
    return Scope(plan.settings.building, plan.period, places, (), services, ())


def _refuse_twin(plan: Plan, done: dict[Path, Scope]) -> None:
    scope = _scope(plan)
    for path, other in done.items():
        if scope.is_version_of(other):
            raise HubError(
                Text(
                    "{name}: it bills the same building, period and service as {path}, and would"
                    " replace it",
                    name=plan.document.name,
                    path=str(path),
                )
            )
