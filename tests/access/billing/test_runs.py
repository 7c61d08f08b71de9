import pytest

from hub import Refusal
from tests.access.refusals import refusal
from tests.neighbours import USERS, plan


def test_each_role_has_its_own_runs(as_):
    numbers = {name: [run.number for run in as_(name).runs.all()] for name in list(USERS)[:5]}
    assert numbers["operator"] == numbers["owner"] == [1, 2, 4, 5]
    assert (numbers["reader"], numbers["occupant"]) == ([1, 4], [1])
    assert {refusal(as_("editor").runs.show, n) for n in (2, 3, 99)} == {"there is no such run"}
    both = plan(more='places = ["HOME", "QQB"]')
    assert refusal(as_("editor").runs.find, as_("owner").runs.draft(both).run.number)


def test_an_occupant_has_only_their_own_part(as_):
    runs = as_("occupant").runs
    run, (payer, _, _) = runs.find(1), runs.explanation(1, "ME")
    assert (run.scope.payers, run.scope.flats, run.total) == (("ME",), ("FLAT",), payer.cost)
    assert runs.statement(1, "ME")[1].startswith(b"%PDF")
    assert refusal(runs.statement, 1, "PPNEXT") == refusal(runs.statement, 1, "NOBODY")
    assert "may not" in refusal(runs.files, 1)
    assert "may not" in refusal(runs.draft, plan())


def test_a_draft_is_issued_once_and_only_by_an_editor(as_):
    number = as_("editor").runs.draft(plan(service='cost = 7\nkey = "area"')).run.number
    assert "may not" in refusal(as_("reader").runs.issue, number)
    assert "may not" in refusal(as_("editor", "read").runs.discard, number)
    assert as_("editor").runs.issue(number).run.issued_by == "editor"
    with pytest.raises(Refusal) as caught:
        as_("editor").runs.discard(number)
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
    said = refusal(as_("owner").runs.draft, priced(tariff)).replace(tariff, "")
    assert "no price list" in said or "cannot name a file" in said
    assert "zz" not in said
    assert str(cemhub.data) not in said
    drafted = as_("owner").runs.draft(priced("ours"))
    assert as_("owner").runs.issue(drafted.run.number).run.total == 2 * (76 + 111)


@pytest.mark.parametrize(
    "text",
    [plan("QQ"), plan("QQB"), plan(more='places = ["QQFLAT"]'), plan("FLAT"),
     plan(service='cost = 1\nkey = "qqshar"')],
)  # fmt: skip
def test_a_plans_errors_suggest_nothing_out_of_reach(as_, text):
    (said,) = map(str, as_("editor").runs.check(text).refusals)
    assert "did you mean" not in said
