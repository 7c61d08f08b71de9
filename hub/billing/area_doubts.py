"""One statement with two chargeable areas for a flat: a rule's own, and the stored column."""

from collections.abc import Iterator, Sequence

from hub.model.bills import ServiceBill, Stay
from hub.model.site import Site
from hub.model.text import Finding, Text

MOST_NAMED = 10


def stored_areas_used(site: Site, services: Sequence[ServiceBill]) -> Iterator[Finding]:
    restated = [stay for service in services for stay in service.allocation.restated]
    for service in services:
        if not (units := list(dict.fromkeys(s.unit for s in restated if _uses(site, service, s)))):
            continue
        text = Text(
            "Service {service} takes the chargeable area in places, as its key or for Knp, but the"
            " statements show another that a rule worked out: {units}. To use one area throughout,"
            " enter chargeable_area for these flats and their rooms.",
            service=service.id,
            units=", ".join(units[:MOST_NAMED] + ["…"] * (len(units) > MOST_NAMED)),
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
