"""What meters have cost so far, rounded for showing."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from hub import HubError, Measurements, Period, Text, apportion, rounded

from .metered import Metered
from .price_list import PriceList
from .pricing import Item, Priced, price

Json = dict[str, Any]


def running_costs(
    source: Measurements,
    tariff: PriceList,
    meter_ids: Sequence[str],
    low: Sequence[str],
    period: Period,
    *,
    by_month: bool,
) -> Json:
    """What some meters have cost in a period.

    The meters are one supply point: standing charges and limits apply once.
    """
    ids = list(dict.fromkeys([*meter_ids, *low]))
    zone = source.site.zone(source.site.meter(ids[0]).place)
    source = source.needing(period.start(zone), period.end(zone))
    meters = [(meter, period) for name in ids for meter in source.site.placements(name)]
    for meter, _ in meters:
        if meter.kind not in ("counter", "interval"):
            cause = Text(
                "meter {id} is a {kind}, which has no use to put a price on",
                id=meter.id,
                kind=meter.kind,
            )
            raise HubError(cause, field="meters")
    if not low and any(prices.low_price is not None for _, prices in tariff.spans(period)):
        cause = Text("the price list has a `low_price`, so name the low register with --low")
        raise HubError(cause, field="low")
    rows = period.months() if by_month else [period]
    metered = Metered(source, meters, low, tariff.unit)
    priced = price(tariff, period, metered, [row.first for row in rows])
    findings = [f for name in ids for f in source.consumption(name, period).findings]
    return {
        "tariff": tariff.name,
        "currency": tariff.currency,
        "unit": tariff.unit,
        **_rounded(priced, period, rows),
        "warnings": [finding.as_json() for finding in (*findings, *priced.findings)],
    }


def _rounded(priced: Priced, period: Period, rows: list[Period]) -> Json:
    """Round the costs.

    The total and the net sum are rounded once; the lines then make them up, as on a bill.
    """
    items = dict(enumerate(priced.items))
    exact_net = sum((item.net for item in priced.items), Fraction(0))
    total = rounded(exact_net + sum(item.vat for item in priced.items))
    nets = apportion(rounded(exact_net), {index: item.net for index, item in items.items()})
    vats = apportion(total - rounded(exact_net), {index: item.vat for index, item in items.items()})

    def sums(days: Period) -> Json:
        own = [index for index, item in items.items() if item.days.first in days]
        uses = [use for first, use in priced.uses.items() if first in days]
        net, vat = (sum((column[i] for i in own), Decimal(0)) for column in (nets, vats))
        return {
            "from": days.first,
            "to": days.last,
            "quantity": sum(use.total for use in uses),
            "estimated": any(use.estimated for use in uses),
            "net": f"{net:.2f}",
            "vat": f"{vat:.2f}",
            "total": f"{net + vat:.2f}",
        }

    lines = [_line(item, nets[index]) for index, item in items.items()]
    return {**sums(period), "rows": list(map(sums, rows)), "lines": lines}


def _line(item: Item, net: Decimal) -> Json:
    return {
        "name": str(item.name),
        "from": item.days.first,
        "to": item.days.last,
        "quantity": item.quantity,
        "unit": item.unit,
        "price": f"{item.price:f}",
        "net": f"{net:.2f}",
        "vat_percent": item.prices.vat_percent,
        "estimated": item.estimated,
        "steps": list(map(str, item.steps)),
    }
