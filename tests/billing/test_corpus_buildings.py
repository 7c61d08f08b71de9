"""Whole buildings through the command line, against an independent exact calculation."""

import json
import tomllib
from decimal import Decimal

import pytest

from tests.command_line import CommandLine

MONEY = 0.05
QUANTITY = 1e-6


class Imported:
    def __init__(self, corpus, name, folder):
        self.cemhub = CommandLine(folder)
        self.plan = corpus / "buildings" / name / "plan.toml"
        self.expected = json.loads((corpus / "buildings" / f"{name}.expected.json").read_bytes())
        self.settings = tomllib.loads(self.plan.read_text(encoding="utf-8"), parse_float=Decimal)
        self.period = ["--from", self.settings["from"], "--to", self.settings["to"]]
        self.cemhub("import", self.plan.parent)
        if name != "thermometers":
            # One building's PDFs show that real data can be typeset.
            self.cemhub.configure("[plugins.pdf_export]\nenabled = false")
        if name == "house":
            sensors = [*(f"T{number}" for number in range(1, 10)), "T_out"]
            maps = [word for sensor in sensors for word in ("--map", f"{sensor}={sensor}")]
            measured = corpus / "real" / "house-temperatures.csv"
            self.cemhub("import", measured, "--time", "date", "--timezone", "UTC", *maps)


@pytest.fixture(scope="module", params=["thermometers", "allocators", "house"])
def building(request, corpus, tmp_path_factory):
    return Imported(corpus, request.param, tmp_path_factory.mktemp(request.param))


def test_degree_days(building):
    expected = building.expected["degree_days"]
    found = building.cemhub.json("degree-days", building.settings["building"], *building.period)
    assert found["heating_days"] == expected["heating_days"]
    for table in ("rooms", "units"):
        assert found[table].keys() == expected[table].keys()
        for place, figures in expected[table].items():
            own = {name: found[table][place][name] for name in figures}
            assert own == pytest.approx(figures, rel=QUANTITY), place


def test_consumption(building):
    expected = building.expected["consumption"]
    found = {m: building.cemhub.json("consumption", m, *building.period)["total"] for m in expected}
    assert found == pytest.approx(expected, rel=QUANTITY)


def test_services_and_advances(building):
    bill = building.cemhub.json("bill", building.plan, "--out", building.cemhub.folder / "out")
    assert bill["services"].keys() == building.expected["services"].keys()
    for service in building.settings["service"]:
        found, expected = bill["services"][service["id"]], building.expected["services"]
        amounts = {payer: float(amount) for payer, amount in found["payers"].items()}
        assert amounts == pytest.approx(expected[service["id"]], abs=MONEY), service["id"]
        assert sum(map(Decimal, found["payers"].values())) == Decimal(found["total"])
        assert Decimal(found["total"]) == service.get("cost", Decimal(found["total"]))
    for payer, sums in bill["payers"].items():
        assert float(sums["advances"]) == building.expected["advances"].get(payer, 0)
        assert Decimal(sums["balance"]) == Decimal(sums["advances"]) - Decimal(sums["cost"])
