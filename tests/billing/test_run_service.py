import pytest

from hub import HttpError
from hub.billing.service import RunService
from tests.auth.refusals import refusal
from tests.neighbours import USERS, plan


def test_each_role_has_its_own_runs(as_):
    numbers = {
        name: [run.number for run in RunService(as_(name)).all()] for name in list(USERS)[:5]
    }
    assert numbers["operator"] == numbers["owner"] == [1, 2, 4, 5]
    assert (numbers["reader"], numbers["occupant"]) == ([1, 4], [1])
    assert {refusal(RunService(as_("editor")).show, n) for n in (2, 3, 99)} == {
        "there is no such run"
    }
    both = plan(more='places = ["HOME", "QQB"]')
    assert refusal(RunService(as_("editor")).find, RunService(as_("owner")).draft(both).run.number)


def test_an_occupant_has_only_their_own_part(as_):
    runs = RunService(as_("occupant"))
    run, (payer, _, _) = runs.find(1), runs.explanation(1, "ME")
    assert (run.scope.payers, run.scope.flats, run.total) == (("ME",), ("FLAT",), payer.cost)
    assert runs.statement(1, "ME")[1].startswith(b"%PDF")
    assert refusal(runs.statement, 1, "PPNEXT") == refusal(runs.statement, 1, "NOBODY")
    assert "may not" in refusal(runs.files, 1)
    assert "may not" in refusal(runs.draft, plan())


def test_a_draft_is_issued_once_and_only_by_an_editor(as_):
    number = RunService(as_("editor")).draft(plan(service='cost = 7\nkey = "area"')).run.number
    assert "may not" in refusal(RunService(as_("reader")).issue, number)
    assert "may not" in refusal(RunService(as_("editor", "read")).discard, number)
    assert RunService(as_("editor")).issue(number).run.issued_by == "editor"
    with pytest.raises(HttpError) as caught:
        RunService(as_("editor")).discard(number)
    assert caught.value.status == 409


@pytest.mark.parametrize(
    "tariff",
    ["zzlist", "zzlis", "zzcommon", "../zzrival/zzlist", "{data}/tariffs/zzcommon.toml",
     "{data}/tariffs/zzcommon.toml/", "{data}/tariffs/zzcommon.toml/.", "~/x.toml"],
)  # fmt: skip
def test_a_sent_plan_reads_only_its_customers_price_lists(as_, cemhub, tariff):
    def priced(name):
        return plan(service=f'rule = "tariff"\nkey = "cold_water"\ntariff = "{name}"')

    tariff = tariff.format(data=cemhub.data)
    said = refusal(RunService(as_("owner")).draft, priced(tariff)).replace(tariff, "")
    assert "no price list" in said or "cannot name a file" in said
    assert "zz" not in said
    assert str(cemhub.data) not in said
    drafted = RunService(as_("owner")).draft(priced("ours"))
    assert RunService(as_("owner")).issue(drafted.run.number).run.total == 2 * (76 + 111)


@pytest.mark.parametrize(
    "text",
    [plan("QQ"), plan("QQB"), plan(more='places = ["QQFLAT"]'), plan("FLAT"),
     plan(service='cost = 1\nkey = "qqshar"')],
)  # fmt: skip
def test_a_plans_errors_suggest_nothing_out_of_reach(as_, text):
    (said,) = map(str, RunService(as_("editor")).check(text).refusals)
    assert "did you mean" not in said
