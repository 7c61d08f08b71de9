"""A fault in a plan names the file, the line and the cause."""

import pytest


@pytest.mark.parametrize(
    ("service", "line", "cause"),
    [
        ('cost = 1.234\nkey = "area"', 7, "at most two decimals"),
        ('cost = 1e99\nkey = "area"', 7, "too large"),
        ('cost = 1,5\nkey = "area"', 7, "not valid TOML"),
        ('key = "area"', 5, "needs a `cost` or a `rate`"),
        ('cost = 1\nkye = "area"', 5, "did you mean 'key'"),
        ('cost = 1\nkey = "aera"', 8, "did you mean 'area'"),
        ('cost = 1\nkey = "gas"\nlosses = "area"', 9, "role 'main'"),
        ('cost = 1\nkey = "area"\nexlude = ["F1"]', 9, "did you mean 'exclude'"),
        ('cost = 1\nkey = "area"\nexclude = ["F9"]', 9, "'F9' is not among the flats"),
        ('cost = 1\nkey = "area"\nexclude = [1]', 9, "in quotes"),
        ('cost = 1\nkey = "fixed"\nshares = { F9 = 100 }', 9, "'F9' is not among the flats"),
        ('cost = 1\nrule = "cz-heatin"', 8, "did you mean 'cz-heating'"),
        ('cost = 1\nrule = "cz-heating"\nrefuse = []', 9, "did you mean 'refused'"),
        ('cost = 1\nsplit = [{ percent = 90, key = "area" }]', 8, "add up to 90"),
        ('rate = 1\ncost = 1\nkey = "area"', 7, "a direct `rate`"),
        ('cost = 1\nkey = "area"\n[[service]]\nid = "s"\ncost = 1\nkey = "area"', 10, "twice"),
    ],
)
def test_a_faulty_service(house, service, line, cause):
    message = house.flats(50).refusal(service)
    assert f"plan.toml, line {line}:" in message
    assert cause in message


def test_a_period_that_ends_before_it_starts(house):
    assert "line 3" in house.flats(50).refusal('cost = 1\nkey = "area"', last="2024-12-31")


def test_a_place_that_does_not_exist(house):
    message = house.flats(50).refusal('cost = 1\nkey = "area"', head='places = ["Z"]')
    assert "plan.toml" in message
    assert "'Z'" in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_plan_saved_on_windows(house, encoding):
    plan = house.flats(50).plan('name = "Úklid chodeb"\ncost = 1\nkey = "area"')
    plan.write_text(plan.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    house.without_pdfs().cemhub("bill", plan, "--out", plan.parent / "out")
    assert "Úklid chodeb" in (plan.parent / "out" / "costs.csv").read_text(encoding="utf-8")
