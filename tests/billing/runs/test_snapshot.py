import zlib
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Finding, HubError, Text
from hub.billing.runs.snapshot import decode, encode, same

# Written in format 1, which every later release must read. Never change it.
FIRST_FORMAT = b"""["Bill", {"building": "B", "building_name": "B", "address": null,
"external_id": null, "currency": "CZK", "language": "cs", "issued_on": ["day", "2026-02-01"],
"period": ["Period", {"first": ["day", "2025-01-01"], "last": ["day", "2025-12-31"]}],
"provider": ["Provider", {"name": null, "address": null, "contact": null, "account": null}],
"services": ["tuple", ["ServiceBill", {"id": "s", "name": "s", "medium": null,
 "cost": ["decimal", "2.50"], "quantity": null, "unit": null, "amounts": {"O": ["decimal", "2.50"]},
 "allocation": ["Allocation", {"payer_figures": {}, "notes": ["tuple"], "notices": ["tuple"],
  "restated": ["tuple"], "charts": {"O": ["tuple", ["Chart", {"title": ["text", "t", {}],
   "bars": ["tuple"], "caption": null}]]},
  "figures": ["tuple", ["Figure", {"label": ["text", "f", {}], "value": 1, "unit": ""}]],
  "parts": ["tuple", ["Part", {"kind": "shared", "name": ["text", "{a}", {"a": "x"}], "key": "area",
   "unit": "m2", "cost": ["fraction", "5", "2"], "price": null, "lines": {"O": ["Line", {
   "units": ["fraction", "1f", "1"], "exact": ["fraction", "5", "2"], "steps": ["tuple"],
   "remark": null, "estimated": false, "amount": ["decimal", "2.50"]}]}}]]}]}]],
"payers": ["tuple", ["PayerBill", {"id": "O", "name": "N", "email": null, "address": null,
 "costs": {"s": ["decimal", "2.50"]}, "advances": {"s": ["decimal", "1.00"]},
 "stays": ["tuple", ["Stay", {"payer": "O", "unit": "F", "unit_name": "F", "external_id": null,
  "days": ["Period", {"first": ["day", "2025-01-01"], "last": ["day", "2025-12-31"]}],
  "area": null, "chargeable_area": null, "persons": null}]],
 "devices": ["tuple", ["DeviceUse", {"meter": "M", "serial": null, "model": null, "medium": "gas",
  "place_name": "F", "unit": "m3", "first_time": ["time", "2025-01-01T00:00:00+01:00"],
  "days": ["Period", {"first": ["day", "2025-01-01"], "last": ["day", "2025-12-31"]}],
  "first_value": null, "last_time": null, "last_value": null, "indicated": ["fraction", "1", "1"],
  "factor": ["fraction", "1", "1"], "converted": ["fraction", "1", "1"], "estimated": false,
  "coefficient": ["fraction", "1", "1"], "counted": ["fraction", "1", "1"],
  "services": ["tuple", "s"]}]]}]],
"main_meters": ["tuple"], "draft": false, "version": 1,
"invoices": ["tuple", ["InvoiceShare", {"service": "s", "supplier": "X", "number": "1",
 "days": ["Period", {"first": ["day", "2025-01-01"], "last": ["day", "2025-12-31"]}],
 "amount": ["decimal", "2.50"], "currency": "CZK", "quantity": null, "unit": null,
 "allocated": null}]],
"warnings": ["tuple", ["Finding", {"code": "c", "subject": "", "text": ["text", "w", {}]}]]}]"""
STORED = b"\x01" + zlib.compress(FIRST_FORMAT)

facts = st.recursive(
    st.text()
    | st.integers(-(2**62), 2**62)
    | st.decimals(allow_nan=False)
    | st.fractions()
    | st.dates(),
    lambda inner: st.builds(lambda one, two: Text("{a}{b}", b=one, a=two), inner, inner),
    max_leaves=6,
)


def holding(fact):
    return replace(decode(STORED), warnings=(Finding("c", "", Text("{x}", x=fact)),))


def test_the_first_format_is_still_read():
    bill = decode(STORED)
    assert (bill.issued_on, bill.payers[0].balance) == (date(2026, 2, 1), Decimal("-1.50"))
    assert bill.services[0].allocation.parts[0].units == 31


@given(facts)
def test_any_fact_comes_back_with_its_type_and_digits(fact):
    assert repr(decode(encode(holding(fact)))) == repr(holding(fact))


def test_a_very_long_fraction_and_the_repeated_hour_come_back():
    long = holding(Fraction(1, 7**9000))
    assert decode(encode(long)) == long
    repeated = holding(datetime(2025, 10, 26, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Prague")))
    assert same(decode(encode(repeated)), repeated)


def test_a_real_bill_comes_back(house):
    house.flats(50, 60, 70).meters("hca", 1, 500, 600).move("2025-03-31", "2025-04-01")
    bill = house.bill('cost = 1000\nrule = "cz-hot-water"\nrefused = ["F1", "F2", "F3"]')
    assert decode(encode(bill)) == bill


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x02" + STORED[1:], "newer"), (STORED[:-9], "damaged"), (b"", "damaged")],
)
def test_what_cannot_be_read_says_why(content, cause):
    with pytest.raises(HubError, match=cause):
        decode(content)
