"""Published telegrams, from wmbusmeters (GPL-3.0-or-later) and libmbus (BSD-3-Clause)."""

import json
from math import isclose

import pytest

from hub.model.units import conversion
from hub.protocols import Catalogue, DecodeError, Decoder, identify
from tests.protocols.makers import overruled

CATALOGUE = Catalogue()
# These send FF FF FF FF for history that is not stored yet. The published figure is -0.001 m3.
NO_VALUE = {"gwfwater-0e28665f", "waterstarm-cbdb54e5", "waterstarm-df4fa08e"}
# Encrypted, published with no key and no values.
NO_KEY = "qcaloric-1124a53c"
PLACE = ("function", "storage", "tariff", "subunit")


def cases(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def carries(value, expected):
    try:
        same = value.unit == expected["unit"] or (value.unit, expected["unit"]) == ("K", "C")
        number = value.number * (1 if same else conversion(value.unit, expected["unit"]))
    except ValueError:
        return False
    return (
        isclose(number, expected["value"], rel_tol=1e-6, abs_tol=1e-6)
        and all(getattr(value.field, key) == expected[key] for key in PLACE if key in expected)
        and (value.field.primary or not expected.get("headline"))
    )


def shortfalls(case, expected, trusted=True):
    decoder = Decoder(CATALOGUE)
    key = bytes.fromhex(case["key"]) if case.get("key") else None
    frame = bytes.fromhex(case["hex"])
    try:
        for earlier in case.get("after", ()):
            decoder.decode(bytes.fromhex(earlier), key, trusted=trusted)
        result = decoder.decode(frame, key, trusted=trusted)
    except DecodeError as error:
        return [error.reason]
    missing = [item for item in expected if not any(carries(v, item) for v in result.values)]
    senders = {(each.id, each.manufacturer) for each in (result, identify(frame))}
    return missing if senders == {(case["id"], case["manufacturer"])} else [*missing, senders]


@pytest.fixture(scope="module")
def wireless(corpus):
    found = cases(corpus / "wmbus.jsonl")
    for case in found:
        for expected in case["expect"]:
            expected["value"] *= overruled(case)
            # Of Techem's heat meters, the use since the set date is no headline.
            if case["meter"] in ("compact5", "vario451"):
                expected["headline"] = False
    return found


def test_wireless_cases_give_all_their_values(wireless):
    failed = {case["case"]: lack for case in wireless if (lack := shortfalls(case, case["expect"]))}
    assert failed.pop(NO_KEY) == ["key_missing"]
    assert failed.keys() == NO_VALUE
    assert {item["value"] for lack in failed.values() for item in lack} == {-0.001}
    assert len(failed) + 1 <= 0.02 * len(wireless)


def test_only_predecrypted_cases_need_trust(wireless):
    for case in wireless:
        lack = shortfalls(case, case["expect"], trusted=False)
        if "predecrypted" in case["quirks"]:
            assert lack == ["plaintext_refused"], case["case"]
        else:
            assert lack == shortfalls(case, case["expect"]), case["case"]


def test_a_wrong_key_gives_no_values(wireless):
    for case in wireless:
        if case["key"] and "predecrypted" not in case["quirks"] and case["security"] != "none":
            wrong = bytes(range(2, 2 + len(case["key"]) // 2)).hex()
            assert shortfalls({**case, "key": wrong}, []) == ["wrong_key"], case["case"]


def test_wired_cases_give_all_their_values(corpus):
    wired = cases(corpus / "mbus.jsonl")
    assert {c["case"]: lack for c in wired if (lack := shortfalls(c, c["records"]))} == {}
