"""The core's refusals as a Czech manager meets them: in Czech, and at the field."""

import html
import re

import pytest

from tests.managers import Manager
from tests.visitors import Client

METER = "/manage/meter/edit?id=W1", {"place": "F1", "role": "sub"}
MOVE = "/manage/meter/move?id=W1", {"place": "F1", "installed": "1.8.2024", "initial": "5"}
PLACE = "/manage/place/edit?id=F1&row=first", {"parent": "B"}
OCCUPANT = "/manage/occupant/new?unit=F1", {"id": "O9", "name": "Nová", "from": "1.9.2024"}
INVOICE = (
    "/manage/invoices/new?building=B",
    {"supplier": "Vodárna", "number": "7", "service": "voda", "building": "B", "amount": "10"}
    | {"first_day": "1.1.2024", "last_day": "31.12.2024"},
)


def change(action, **typed):
    return f"/manage/meter/correct?id=W1&action={action}", {"reason": "proto", **typed}


SWAP = change("swap", at="2.1.2025", id="W9", initial="0")
ESTIMATE = change("estimate", first="1.3.2024", last="5.3.2024", method="periods", failure="auto")
CASES = [
    (METER, {"initial": "5"}, {"installed": "K údaji „Počáteční stav“ patří čas odečtu"}),
    (
        METER,
        {"installed": "2.1.2024", "removed": "1.1.2024", "factor": "0", "reset": "únor"},
        {"removed": "Demontáž musí být později", "factor": "větší než 0", "reset": "07-01"},
    ),
    (METER, {"key": "12", "rollover": "moc"}, {"key": "Klíč má 32", "rollover": "Napište číslo"}),
    (MOVE, {"initial": "-1"}, {"initial": "nesmí být záporný"}),
    (
        PLACE,
        {"area": "-1", "height": "250", "number_name": "podíl", "number_value": "-1"},
        {"area": "„Podlahová plocha“", "height": "v metrech", "number_value": "záporný"},
    ),
    (
        OCCUPANT,
        {"to": "1.1.2024", "email": "nikdo", "persons": "-2"},
        {"to": "je dříve než začátek", "email": "není e-mailová adresa", "persons": "záporný"},
    ),
    (
        ("/manage/advances/new?id=O1", {"service": "teplo", "date": "1.1.2024"}),
        {"amount": "1,234"},
        {"amount": "dvě desetinná místa"},
    ),
    (
        ("/manage/heating/set?building=B", {"setting": "yes", "from": "2.1.2024"}),
        {"to": "1.1.2024"},
        {"to": "Konec období"},
    ),
    (
        INVOICE,
        {"last_day": "1.1.2023", "amount": "1,234", "quantity": "5"},
        {"last_day": "Konec období", "amount": "dvě desetinná místa", "unit": "společně"},
    ),
    (change("reading", value="1"), {"at": "1.1.2190"}, {"at": "ještě nenastal"}),
    (change("void", first="5.5.2024"), {"last": "1.5.2024"}, {"last": "je dříve než začátek"}),
    (change("range", first="1.7.2024", how="shift"), {"value": "0"}, {"value": "nic nezmění"}),
    (ESTIMATE, {}, {"method": "Chybějí použitelné odečty od 1. 3. 2023"}),
    (ESTIMATE, {"like_first": "2.3.2024", "like_last": "9.3.2024"}, {"like_last": "překrývají"}),
    (SWAP, {"final": "-1", "device": "wmbus:1"}, {"final": "záporný", "device": "8 číslic"}),
    (change("fault", state="reported"), {"day": "1.1.2190"}, {"day": "ještě nenastal"}),
    (
        ("/manage/limits/edit?meter=T1", {"minutes": "99999"}),
        {"low": "1"},
        {"minutes": "od 0 do 10 080"},
    ),
]


@pytest.fixture(scope="module")
def czech(portal):
    return Client(portal, Manager(portal).name, "cs")


def mistakes(answer):
    found = re.findall(r'id="about-([^"]+)">\s*<p class="mistake">(.*?)</p>', answer.html)
    return {name: " ".join(html.unescape(text).split()) for name, text in found}


@pytest.mark.parametrize(("form", "wrong", "expected"), CASES)
def test_it_stands_at_its_field(czech, form, wrong, expected):
    address, typed = form
    answer = czech.post(address, **typed | wrong)
    told = mistakes(answer)
    assert told.keys() == expected.keys(), answer.text
    assert [name for name, part in expected.items() if part not in told[name]] == [], told
    assert "anglicky" not in answer.text


def test_a_credit_note_may_take_a_quantity_back(manager):
    address, typed = INVOICE
    manager.saves(address, **typed | {"amount": "-10", "quantity": "-2", "unit": "m3"})


def test_an_uploads_warnings_and_columns_are_in_czech(czech):
    places = "id,kind,parent,area\nF1,unit,B,-1\n"
    assert "údaj „Podlahová plocha“ nesmí" in czech.upload("/manage/upload", {"m.csv": places}).text
    readings = "meter,time,value\nW1,2024-07-01,5\n"
    told = czech.upload("/manage/upload", {"o.csv": readings}).text
    assert "o.csv, řádek 2: u měřidla „W1“ se opravují odečty (počet: 1)" in told
    assert "první v čase 1. 7. 2024 00:00 z 4 na 5" in told
