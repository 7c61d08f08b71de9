"""Bills built by hand, for the tests of exports."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from hub.model.bills import (
    Allocation,
    Bill,
    DeviceUse,
    Figure,
    Line,
    Part,
    PayerBill,
    Provider,
    ServiceBill,
    Stay,
)
from hub.model.periods import Period
from hub.model.rounding import apportion
from hub.model.text import Finding, Text

YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
PROVIDER = Provider(
    "Společenství vlastníků Zkušební 7",
    "Zkušební 7, 100 00 Praha 10",
    "vybor@example.org",
    "19-2000145399/0800",
)
AWKWARD_NAMES = [
    '#import "x"',
    "=1+1",
    "*a* _b_ $c$ <b> @d // e",
    "Byt 😀 漢字 \u202e\x00",
    "../../CON",
    "Příliš žluťoučký kůň úpěl ďábelské ódy, společnost s ručením omezeným, v likvidaci",
    "W" * 90,
]


def sample_bill(names=("Nájemce A", "Nájemce B", None), extra_services=0, **changes):
    """A flat for each name. The first payer owes, the second is owed, and None is an owner."""
    ids = [f"{n:03}" if name else f"F{n}:owner" for n, name in enumerate(names, 1)]
    areas = {payer: Fraction(405 + 73 * (n % 7), 10) for n, payer in enumerate(ids)}
    water = {payer: Fraction(21_125 + 9_377 * (n % 5), 1000) for n, payer in enumerate(ids)}
    scale = len(ids)
    heat = [
        _part("basic", "chargeable_area", "m2", 8000 * scale, areas),
        _part("consumption", "heat", "GJ", 12_000 * scale, water, remarked=ids[0]),
    ]
    services = [
        _service("heating", "Vytápění", heat, quantity=Decimal("31.4") * scale, unit="GJ"),
        _service("water", "Vodné", [_part("shared", "cold_water", "m3", 4001 * scale, water)]),
        _service("tidy", "Úklid", [_part("direct", "area", "m2", 900 * scale, areas)], cost=None),
        *(
            _service(f"s{n}", f"Služba {n}", [_part("shared", "area", "m2", 777 * scale, areas)])
            for n in range(extra_services)
        ),
    ]
    explained = replace(
        services[0].allocation,
        figures=(Figure(Text("average cost"), Fraction(1000, 3), "CZK/m2"),),
        payer_figures={ids[0]: (Figure(Text("cost before the limit"), Fraction(20_000), "CZK"),)},
        notes=(Text("Split under the decree."),),
    )
    services[0] = replace(services[0], allocation=explained)
    payers = [
        _payer(n, payer, name, areas[payer], water[payer], services)
        for n, (payer, name) in enumerate(zip(ids, names, strict=True), 1)
    ]
    bill = Bill(
        building="B1",
        building_name="Zkušební 7",
        address="Zkušební 7, 100 00 Praha 10",
        external_id=None,
        period=YEAR,
        currency="CZK",
        language="cs",
        issued_on=date(2026, 3, 2),
        provider=PROVIDER,
        services=tuple(services),
        payers=tuple(payers),
        main_meters=(_meter("MAIN", "Sklep", sum(water.values()) + 12),),
        warnings=(Finding("far", "W1", Text("Meter W1 was last read in November.")),),
    )
    return replace(bill, **changes)


def _part(kind, key, unit, cost, units, remarked=None):
    price = cost / sum(units.values())
    exact = {payer: own * price for payer, own in units.items()}
    amounts = apportion(Decimal(cost), exact)
    lines = {payer: Line(units[payer], exact[payer], amount=amounts[payer]) for payer in units}
    if remarked:
        lines[remarked] = replace(lines[remarked], remark=Text("At the limit."), estimated=True)
    return Part(kind, Text(f"{kind} part"), key, unit, Fraction(cost), lines, price)


def _service(service_id, name, parts, **changes):
    amounts = {payer: sum(part.lines[payer].amount for part in parts) for payer in parts[0].lines}
    cost = sum(amounts.values())
    allocation = Allocation(tuple(parts))
    service = ServiceBill(service_id, name, None, cost, None, None, allocation, amounts)
    return replace(service, **changes)


def _meter(meter, place, used):
    return DeviceUse(
        meter=meter,
        serial=f"00{meter}",
        model=None,
        medium="cold_water",
        place_name=place,
        unit="m3",
        days=YEAR,
        first_time=datetime(2025, 1, 1),
        first_value=Decimal("100.5"),
        last_time=datetime(2025, 12, 31, 23, 40),
        last_value=Decimal("100.5") + Decimal(used.numerator) / used.denominator,
        indicated=used,
        factor=Fraction(1),
        converted=used,
        coefficient=Fraction(1),
        counted=used,
        estimated=meter == "W1",
        services=("water",),
    )


def _payer(number, payer, name, area, water, services):
    area = Decimal(area.numerator) / area.denominator
    persons = Decimal(2 if name else 0)
    stay = Stay(payer, f"F{number}", YEAR, f"Byt {number}", f"07{number:04}", area, area, persons)
    costs = {service.id: service.amounts[payer] for service in services}
    paid = Decimal("0.9" if number % 2 else "1.1") if name else 0
    advances = {service: Decimal(round(cost * paid)) for service, cost in costs.items()}
    devices = (_meter(f"W{number}", "Koupelna", water),)
    return PayerBill(payer, name, None, None, (stay,), devices, costs, advances)
