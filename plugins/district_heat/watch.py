"""The alarm on the agreed power, for the contracts in the data folder's district-heat/."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from time import gmtime, time

from hub import Hub, HubError, Text, rounded

from .contract import month_id
from .quantities import month_peaks
from .sources import Sources
from .stored import DAY, Stored
from .validation import read_contract

FOLDER = "district-heat"
KIND = "heat_power"
WARNING_SHARE = Fraction(9, 10)


def watch_power(hub: Hub, now: int | None = None) -> Iterator[None]:
    """Check each contract's peak power.

    A hub with several customers has a subfolder for each, named by its id.
    """
    root, customers = hub.folder / FOLDER, list(hub.customers())
    faults, earlier = [], hub.state("district_heat").get("faults", [])
    for path in sorted([*root.glob("*.toml"), *root.glob("*/*.toml")]):
        name = path.relative_to(root).as_posix()
        only = customers[0] if len(customers) == 1 else None
        try:
            if (customer := only if path.parent == root else path.parent.name) is None:
                raise HubError(Text("put it in a subfolder named by its customer's id"))
            _watch(hub.for_customer(customer), path, now or int(time()))
        except (HubError, OSError) as error:
            faults.append(name)
            if name not in earlier:
                why = error.text if isinstance(error, HubError) else str(error)
                text = Text("Contract {name} is not watched: {cause}", name=name, cause=why)
                hub.for_customer(None).raise_alarm(KIND, name, text, detail="contract")
        yield
    if faults != earlier:
        for name in {*earlier} - {*faults}:
            hub.for_customer(None).clear_alarm(KIND, name, detail="contract")
        hub.state("district_heat")["faults"] = faults


def _watch(hub: Hub, path: Path, now: int) -> None:
    contract = read_contract(path)
    if not contract.agreed_kw or abs(contract.year - gmtime(now).tm_year) > 1:
        return
    if not contract.building:
        raise HubError(Text("it names no `building`"), field="building")
    with hub.measuring(place=contract.building) as source:
        stored = Stored(source, contract.building, [])
        # A month's last readings come after its end.
        days = {stored.moment(now - DAY).date(), stored.moment(now).date()}
        months = [month for month in contract.days.months() if any(day in month for day in days)]
        peaks = {month: month_peaks(Sources(contract, stored, []), month) for month in months}
    for month, peak in peaks.items():
        if peak < WARNING_SHARE * Fraction(contract.agreed_kw):
            continue
        over = peak > contract.agreed_kw
        then = Text("The overrun will be charged.") if over else Text("An overrun is near.")
        text = Text(
            "{contract}: the peak in {month} is {peak} kW, and {agreed} kW are agreed. {then}",
            contract=contract.name,
            month=month_id(month),
            peak=rounded(peak, 1),
            agreed=contract.agreed_kw,
            then=then,
        )
        stage = f"{month_id(month)} {'over' if over else 'near'}"
        hub.raise_alarm(
            KIND,
            path.stem,
            text,
            detail=stage,
            severity="critical" if over else "warning",
            building=contract.building,
            until=month.end(stored.zone) + 2 * DAY,
            once=str(text),
        )
