"""Any plan that can be billed also prints. RANDOM_PLANS=300 tries more of them."""

import io
import os
import random
import zipfile

import pytest
import tomli_w
from pypdf import PdfReader, mult

from hub import Hub
from hub.billing.bill import make_bill
from hub.billing.plan_loading import parse_plan
from tests.billing.houses import House

FLATS = ["F1", "F2", "F3", "F4"]
KEYS = ["area", "persons", "units", "cold_water", "hca"]


def name(rng):
    return rng.choice(["Výtah", "Úklid společných prostor " * rng.randint(1, 12), "W" * 150])


def method(rng, depth=0):
    own = {"exclude": rng.sample(FLATS[:3], rng.choice([0, 1, 1, 2]))}
    if depth < 2 and rng.random() < 0.3:
        stages = [{"percent": p, "name": name(rng), **method(rng, depth + 1)} for p in (60, 40)]
        return own | {"split": stages}
    ways = [{"key": key} for key in KEYS] + [{"key": "cold_water", "losses": "persons"}]
    if not depth:
        ways += [{"rule": "cz-heating", "key": "hca"}, {"rule": "cz-cold-water"}]
    return own | rng.choice(ways)


def plan_text(rng):
    # One time in three, a flat has a share in nothing.
    nowhere = ["F1"] * (rng.random() < 0.33)
    services = []
    for number in range(rng.choice([1, 2, 4, 7, 12, 30])):
        service = {"id": f"s{number}", "name": name(rng), "cost": rng.randint(0, 10**6)}
        service |= method(rng) | rng.choice([{}, {"quantity": 170, "unit": "m3"}])
        services.append(service | {"exclude": service["exclude"] + nowhere})
    head = {"building": "B", "from": "2025-01-01", "to": "2025-12-31"}
    head["provider"] = {"name": name(rng), "account": "19-2000145399/0800"}
    return tomli_w.dumps(head | {"language": rng.choice(["cs", "en"]), "service": services})


def text(content):
    """What lies on the pages, and has not run over their lower edge."""
    pieces = []

    def visit(piece, page_matrix, text_matrix, *_):
        if mult(text_matrix, page_matrix)[5] > 0:
            pieces.extend(piece.split())

    for page in PdfReader(io.BytesIO(content)).pages:
        page.extract_text(visitor_text=visit)
    return "".join(pieces)


def test_names_longer_than_a_page_push_no_amount_off_it(cemhub):
    house, name = House(cemhub).flats(50), "W" * 3000
    more = "".join(
        f'[[service]]\nid = "{n}"\nname = "{name}"\nrate = {n}\nkey = "units"\n' for n in (711, 722)
    )
    bill = house.bill(f'name = "{name}"\nrate = 733\nkey = "units"\n{more}', head='language = "en"')
    with Hub(cemhub.data) as hub:
        printed = text(hub.bill_files(bill)["statements.pdf"])
    # Five times among the costs, and twice among the advances.
    assert [printed.count(f"{amount}.00") for amount in (711, 722, 733)] == [7, 7, 7]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_PLANS", 3))))
def test_every_file_is_made_and_no_amount_is_lost(cemhub, seed):
    rng = random.Random(seed)
    house = House(cemhub).flats(50, 61, 72, 43).meters("hca", 700, 300, 900, 500)
    house.meters("cold_water", 10, 20, 30, 40, main=163).load(
        occupants=f"""
        id,unit,name,from,to,persons
        O2,F2,{name(rng) * 2},2010-01-01,2025-05-31,1
        GONE,F3,Former,2001-01-01,2009-12-31,1
        """,
        advances="occupant,service,date,amount\nGONE,s0,2025-05-01,200",
    )
    with Hub(cemhub.data) as hub:
        bill = make_bill(hub, parse_plan(hub, plan_text(rng)))
        files, language = hub.bill_files(bill), hub.language(bill.language)
    assert len(files) == 9
    with zipfile.ZipFile(io.BytesIO(files["statements.zip"])) as archive:
        for payer, entry in zip(bill.payers, archive.namelist(), strict=True):
            printed = text(archive.read(entry))
            for amount in (payer.cost, *payer.costs.values()):
                assert "".join(language.number(amount, 2).split()) in printed
