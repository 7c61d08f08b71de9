"""Looking at what an import has stored."""

from datetime import UTC, datetime

from hub import Hub

PLACES = """
    id,kind,parent,area
    B1,building,,
    B2,building,,
    F1,unit,B1,50
    F2,unit,B1,70
    G1,unit,B2,30
"""
METERS = """
    id,place,medium
    W1,F1,cold_water
    00123456,F2,cold_water
    E1,F1,electricity
    D1,F1,contact
"""


def site(cemhub):
    with Hub(cemhub.data) as hub:
        return hub.site()


def series(cemhub, meter):
    with Hub(cemhub.data) as hub:
        return hub.store.readings.series(hub.site().meter(meter).number)


def values(cemhub, meter):
    stored = series(cemhub, meter)
    return [f"{stored.reading(index).value:f}" for index in range(len(stored))]


def times(cemhub, meter):
    """In UTC."""
    instants = series(cemhub, meter).times.tolist()
    return [f"{datetime.fromtimestamp(instant, UTC):%Y-%m-%d %H:%M}" for instant in instants]


def refusal(cemhub, *options, **tables):
    files = [cemhub.write(f"{name}.csv", text) for name, text in tables.items()]
    return cemhub.refuses("import", *files, *options)
