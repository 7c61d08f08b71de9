"""A warning for flats that one bill gives two chargeable areas: a rule's, and the stored one."""

from collections.abc import Iterator, Sequence

from hub.model.bills import ServiceBill, Stay
from hub.model.site import Site
from hub.model.text import Finding, Text

MAX_NAMED = 10


def stored_areas_used(site: Site, services: Sequence[ServiceBill]) -> Iterator[Finding]:
    restated = [stay for service in services for stay in service.allocation.restated]
    for service in services:
        units = list(dict.fromkeys(stay.unit for stay in restated if _uses(site, service, stay)))
        if not units:
            continue
        named = units if len(units) <= MAX_NAMED else [*units[:MAX_NAMED], "…"]
        text = Text(
            "Service {service} takes the chargeable area in places, as its key or for Knp, but the"
            " statements show another that a rule worked out: {units}. To use one area throughout,"
            " enter chargeable_area for these flats and their rooms.",
            service=service.id,
            units=", ".join(named),
        )
        yield Finding("two-chargeable-areas", service.id, text)


def _uses(site: Site, service: ServiceBill, stay: Stay) -> bool:
    has_knp = site.place_near(stay.unit, stay.days.first).unmeasured == "auto"
    return any(
        (part.key == "degree_days" and has_knp)
        # The two components are a rule's, and go by its own areas.
        or (part.key == "chargeable_area" and part.kind not in ("basic", "consumption"))
        for part in service.allocation.parts
        if stay.payer in part.lines
    )
