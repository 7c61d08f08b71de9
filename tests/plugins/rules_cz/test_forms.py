"""The Czech rules in the portal."""

import re
from decimal import Decimal
from pathlib import Path

import pytest
from babel.messages.pofile import read_po

import hub_plugins
from hub.model.introspection import settings_of
from hub.web.ui.form_marks import FormField
from hub_plugins.rules_cz.options import ColdWaterOptions, CombinedOptions, HotWaterOptions
from tests.trial_plugins import CHECK, service_form, services_in, start_plan, with_house

COMBINED = """
    [[service]]
    id = "heat"
    name = "Heat"
    cost = 1000
    rule = "cz-combined-heat"
    key = "area"
    hot_water_key = "area"
    [service.heating]
    uem_class = "C"
    unfitted = ["F1"]
    pinning = "together"
    previous_units = { F1 = 0, "F.2" = 12.5 }
    degree_days = { now = 3000, before = 3100 }
    supplier = { taxes = "21 %" }
"""
RARE = """
    resumed = { "F.2" = "unread_period", gone = 1.5 }
    shared_supply = true
    [service.hot_water]
    refused = ["F1"]
    common_rooms = { O2 = 2.5 }
    shared_supply = { late = ["B2"], delivered = 9, excess_of = "readings" }
"""


@pytest.fixture
def house(trial_hub):
    return with_house(trial_hub)


def unlabelled(model):
    for name, hint, _ in settings_of(model):
        mark = hint.mark(FormField)
        if not (mark and (mark.label or mark.hidden)):
            yield name
        if hint.model:
            yield from unlabelled(hint.model)


def test_every_option_has_its_label():
    models = (CombinedOptions, HotWaterOptions, ColdWaterOptions)
    assert [name for model in models for name in unlabelled(model)] == []


@pytest.mark.parametrize("plugin", ["rules_cz", "tariffs"])
def test_no_czech_sentence_names_a_setting(plugin):
    with Path(hub_plugins.__file__).with_name(plugin).joinpath("locale/cs.po").open("rb") as file:
        naming = [m.id for m in read_po(file) if "`" in m.string and not m.user_comments]
    assert naming == []


def test_the_form_shows_and_keeps_every_option(house):
    start_plan(house, COMBINED + RARE)
    before = services_in(house)
    assert "jen v textu podkladů" not in house.visit(service_form("heat"), language="cs").text
    assert house.submit(service_form("heat"), {}, language="cs").status == 200
    assert services_in(house) == before


def test_rarer_options_are_set_by_the_form(house):
    start_plan(house, "")
    address = service_form(method="cz-hot-water")
    typed = {"name": "H", "resumed.1.key": "F1", "resumed.1.value.number": "2", "refused": ["F.2"]}
    for more, wrong in [
        ({"resumed.1.value": "current_period"}, "resumed.1.value.number"),
        ({"resumed.1.value.number": "-2"}, "resumed.1.value"),
        ({"refused": ["F1"]}, "resumed.0.key"),
        ({"shared_supply.delivered": "5"}, "shared_supply"),
        ({"cost": "-1"}, "cost"),
    ]:
        assert list(house.submit(address, typed | more).mistakes) == [wrong]
    house.submit(address, typed | {"shared_supply": True, "common_rooms.O1": "0.5"})
    assert services_in(house) == [
        {"id": "h", "name": "H", "key": "hot_water", "rule": "cz-hot-water", "refused": ["F.2"]}
        | {"resumed": {"F1": 2}, "shared_supply": {}, "common_rooms": {"O1": Decimal("0.5")}}
    ]


def test_the_next_plan_leaves_one_years_figures_behind(house):
    start_plan(house, COMBINED)
    house.submit(CHECK, {})
    assert "taken over" not in house.submit("/manage/plan/new?building=B", {}).text
    lasting = {"uem_class": "C", "unfitted": ["F1"], "pinning": "together"}
    assert services_in(house)[0]["heating"] == lasting


def test_the_check_names_fields_as_the_form_does(house):
    start_plan(
        house,
        """
        [[service]]
        id = "heat"
        cost = 1
        rule = "cz-combined-heat"
        key = "area"
        heating = { basic_percent = 5 }
        [[service]]
        id = "summer"
        cost = 1
        rule = "cz-combined-heat"
        off_season = { quantity = 1, days = 9 }
        [[service]]
        id = "hot"
        cost = 1
        rule = "cz-hot-water"
        """,
    )
    told = house.visit(CHECK, language="cs").text
    assert "„Základní složka“ musí být 30 až 70 %" in told
    assert "„Teplo spotřebované mimo sezonu“ je třeba vyplnit také „Množství“" in told
    assert "v poli „Klíč rozúčtování“ vyberte osoby" in told
    assert not re.search("[`_]|anglicky", told)
