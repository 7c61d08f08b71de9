"""The JSON forms of metering results, the same for the command line and for APIs."""

from typing import Any
from zoneinfo import ZoneInfo

from hub.metering.consumption import Consumption, Row
from hub.metering.degree_days import DegreeDays
from hub.metering.water_balance import BalanceRow, WaterBalance
from hub.model.meters import Reading
from hub.model.periods import local
from hub.model.site import Site
from hub.model.text import Finding

Json = dict[str, Any]


def reading_json(reading: Reading, zone: ZoneInfo) -> Json:
    time = local(reading.time, zone).isoformat()
    return {"time": time, "value": reading.value, "status": str(reading.status)}


def warnings_json(findings: list[Finding] | tuple[Finding, ...]) -> list[Json]:
    return [{**f.as_json(), **({"grave": True} if f.grave else {})} for f in findings]


def consumption_json(result: Consumption) -> Json:
    contact = result.unit == ""
    return {
        "unit": result.unit,
        "total": result.total.value,
        **_details(result.total, contact),
        "rows": [
            {**_span(row, result.zone), "value": row.value, **_details(row, contact)}
            for row in result.rows
        ],
        "warnings": warnings_json(result.findings),
    }


def _span(row: Row, zone: ZoneInfo) -> Json:
    return {"start": local(row.start, zone).isoformat(), "end": local(row.end, zone).isoformat()}


def _details(row: Row, contact: bool) -> Json:
    details: Json = {name: True for name in ("estimated", "partial") if getattr(row, name)}
    if row.level and contact:
        details.update(seconds_on=row.level.area, switches=row.level.switches)
    elif row.level:
        details.update(mean=row.level.mean, min=row.level.low, max=row.level.high)
    return details


def balance_json(result: WaterBalance) -> Json:
    def figures(row: BalanceRow) -> Json:
        return {
            "main": row.main.value,
            "subs": row.subs.value,
            "difference": row.difference,
            "percent": row.percent,
            **{name: True for side in (row.main, row.subs) for name in _details(side, False)},
        }

    return {
        "unit": result.unit,
        **figures(result.total),
        "rows": [{**_span(row.main, result.zone), **figures(row)} for row in result.rows],
        "warnings": warnings_json(result.findings),
    }


def degree_days_json(result: DegreeDays, site: Site) -> Json:
    places: Json = {place_id: {"pds": pds} for place_id, pds in result.by_place().items()}
    units = {key: pds for key, pds in places.items() if site.place(key).kind == "unit"}
    rooms: Json = {room: {"ds": ds, "pds": pds} for room, (ds, pds) in result.by_room().items()}
    for weight in result.weights:
        if result.estimated_days(weight).any():
            for sums in (rooms[weight.room.id], *(places[above] for above in weight.within)):
                sums["estimated"] = True
    return {
        "heating_days": result.heating.count(result.period),
        "rooms": rooms,
        "units": units,
        "places": {key: pds for key, pds in places.items() if key not in units},
        "warnings": warnings_json(result.findings),
    }
