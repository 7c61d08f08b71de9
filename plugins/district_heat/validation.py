"""Reading and validating a contract."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from hub import Document, InputError, Text

from .contract import Contract, Kind, MeterFailure, Supply

Flaw = tuple[tuple[str | int, ...], Text]


def read_contract(path: Path) -> Contract:
    document = Document.read(path)
    contract = document.validate(Contract, document.data)
    flaws = [*_agreement_flaws(contract), *_other_flaws(contract)]
    for kind, supply in contract.supplies.items():
        flaws += [((kind, *at), cause) for at, cause in _supply_flaws(contract, kind, supply)]
        for index, failure in enumerate(supply.failures):
            at = (kind, "meter_failure", index)
            flaws += [(at, cause) for cause in _failure_flaws(kind, supply, failure)]
    if flaws:
        raise InputError(document.problem(*flaw) for flaw in flaws)
    return contract


def _agreement_flaws(contract: Contract) -> Iterator[Flaw]:
    supplies = list(contract.supplies.items())
    if not supplies:
        yield (), Text("a contract needs a table [heating], [mixed] or [hot_water]")
        return
    if contract.heating and contract.mixed:
        yield ("mixed",), Text("a contract has either [heating] or [mixed]")
    kind, main = supplies[0]
    if not main.agreed and not main.central:
        yield (kind,), Text("it needs `agreed_kw` or `agreed_gj`")
    if contract.agreed_kw and any(supply.agreed_gj for _, supply in supplies):
        yield (kind,), Text("a contract agrees either kW or GJ, not both")


def _other_flaws(contract: Contract) -> Iterator[Flaw]:
    starts = [(row.first, row.band) for row in contract.prices]
    for index, start in enumerate(starts):
        if start in starts[:index]:
            yield ("prices", index, "from"), Text("{day} already has prices", day=start[0])
    for index, fault in enumerate(contract.faults):
        if bool(fault.start.tzinfo) != bool(fault.end.tzinfo):
            yield ("fault", index), Text("give both times with an offset, or neither")
        elif fault.end < fault.start:
            yield ("fault", index), Text("`to` is before `from`")
        elif not _near_year(fault.start, contract) or not _near_year(fault.end, contract):
            yield ("fault", index), Text("it is far from the year {year}", year=str(contract.year))
    most = contract.terms.most_condensate_mj_per_m3
    if contract.condensate and (contract.condensate.mj_per_m3 or 0) > most:
        yield (
            ("condensate", "mj_per_m3"),
            Text("condensate is credited at up to {most} MJ per m3", most=most),
        )
    indoor, weather = contract.terms.diagram_indoor, contract.weather
    if weather and max(weather.reference_outdoor, weather.outdoor or indoor - 1) >= indoor:
        yield (
            ("weather",),
            Text("the mean outdoor temperatures must be below {indoor}", indoor=indoor),
        )
    for name in (*contract.supplies, "make_up_water", "condensate"):
        meters = getattr(contract, name).meters if getattr(contract, name) else []
        if meters and not contract.building:
            yield (name, "meters"), Text("stored meters need `building` at the top of the file")
        if len(set(meters)) != len(meters):
            yield (name, "meters"), Text("a meter is there twice")


def _near_year(moment: datetime, contract: Contract) -> bool:
    return abs(moment.year - contract.year) <= 1


def _supply_flaws(contract: Contract, kind: Kind, supply: Supply) -> Iterator[Flaw]:
    if supply.central and (kind != "hot_water" or supply.agreed):
        yield (
            ("central",),
            Text("`central` is for hot water with a single price and nothing agreed"),
        )
    if supply.peak_kw and (supply.central or not contract.agreed_kw):
        yield ("peak_kw",), Text("peaks count only where kW are agreed")
    if supply.proposed_gj and not supply.agreed_gj:
        yield ("proposed_gj",), Text("`proposed_gj` goes with `agreed_gj`")
    if supply.diagram_is_checked and kind != "hot_water" and not contract.weather:
        yield ("proposed_gj",), Text("less was agreed than proposed, so the check needs [weather]")
    total = sum((supply.diagram_gj or {}).values())
    if supply.diagram_gj is not None and supply.agreed_gj and total != supply.agreed_gj:
        yield ("diagram_gj",), Text("its months add up to {total}, not to `agreed_gj`", total=total)
    if contract.advances and supply.diagram_gj is None:
        yield (), Text("advances follow from `diagram_gj`, which is missing")
    if bool(supply.return_meter) != (supply.return_limit is not None):
        yield (), Text("`return_meter` and `return_limit` go together")
    if supply.return_meter and not supply.meters:
        yield ("return_meter",), Text("`return_meter` needs the heat meter in `meters`")
    if supply.heating_mw and (kind != "mixed" or supply.heating_mw > (supply.connected_mw or 0)):
        yield ("heating_mw",), Text("`heating_mw` is the part of a mixed supply's `connected_mw`")
    for index, failure in enumerate(supply.failures):
        if any(_overlap(failure, other) for other in supply.failures[:index]):
            yield ("meter_failure", index), Text("it overlaps an earlier failure")
        if failure.first.year > contract.year or failure.last.year < contract.year:
            yield (
                ("meter_failure", index),
                Text("it is not in the year {year}", year=str(contract.year)),
            )


def _overlap(one: MeterFailure, other: MeterFailure) -> bool:
    return one.first <= other.last and other.first <= one.last


def _failure_flaws(kind: Kind, supply: Supply, failure: MeterFailure) -> Iterator[Text]:
    if failure.last < failure.first:
        yield Text("`to` is before `from`")
    if kind == "hot_water" and failure.similar:
        yield Text("hot water goes by `summer`, a month without heating, not by `similar`")
    if kind == "heating" and failure.summer:
        yield Text("heating goes by `similar`, not by `summer`")
    if failure.later_daily_gj is not None and (kind == "heating" or failure.summer):
        yield Text("`later_daily_gj` is for hot water that was estimated with no history")
    if failure.similar and failure.similar.outdoor is None and not failure.similar.days:
        yield Text("`similar` needs `outdoor`, or `from` and `to`")
    for name, sample in (("similar", failure.similar), ("summer", failure.summer)):
        days = sample.days if sample and sample.daily_gj is None else None
        if days and any(days.clipped(other.first, other.last) for other in supply.failures):
            yield Text("`{name}` has days on which the meter failed", name=name)
    needed = []
    connected = ["connected_mw", "heating_mw"] if kind == "mixed" else ["connected_mw"]
    if kind != "hot_water" and not failure.similar:
        needed += [*connected, "heating_hours"]
    if kind != "heating" and not failure.summer:
        needed += [*connected, "hot_water_hours"]
    if missing := [name for name in dict.fromkeys(needed) if getattr(supply, name) is None]:
        yield Text(
            "with no history to go by, [{supply}] needs `{names}`",
            supply=kind,
            names="`, `".join(missing),
        )
