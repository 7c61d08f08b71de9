"""Forms that are sent twice, are stale, outlive their session, or hold a value that is not used."""

import zlib
from base64 import urlsafe_b64encode
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Hub
from hub.store import forms
from hub.web.ui.form_state import SHOWN_FIELD, ShownForm
from tests.command_line import CommandLine
from tests.html_forms import form_of
from tests.managers import Manager, rows
from tests.operators import shown_secret
from tests.servers import HubServer
from tests.visitors import Client

PLACE = "/manage/place/edit?id=F1&row=first"
PLAN, TEXT = "/manage/plan?building=B", "/manage/plan/text?building=B"
SERVICE = "/manage/plan/service?building=B&method=key"
LIFT = {"name": "Lift", "cost": "100", "key": "units"}
YEAR = {"from": "1/1/2024", "to": "31/12/2024"}
INVOICE = {"supplier": "Vodárna", "number": "7", "service": "water", "amount": "10"}
INVOICE |= {"first_day": "1/1/2024", "last_day": "31/12/2024"}


@pytest.fixture(scope="module")
def portal(tmp_path_factory):
    """With the valve plugin, and an operator."""
    server = HubServer(CommandLine(tmp_path_factory.mktemp("forms")))
    about = server.cemhub.write("site/valve-1.dist-info/METADATA", "Name: valve\nVersion: 1\n")
    about.with_name("entry_points.txt").write_text("[cemhub]\nvalve = tests.web.ui.valve_plugin\n")
    server.environment["PYTHONPATH"] = f"{about.parents[1]}:{Path(__file__).parents[3]}"
    server.cemhub.user("olga", "operator")
    yield server.start("", "rate = 10000")
    server.kill()


@pytest.fixture
def colleague(portal, manager):
    portal.cemhub.user(f"{manager.name}b", "manager", "--edit", customer=manager.name)
    return Client(portal, f"{manager.name}b")


def tab(client, address):
    return form_of(client.get(address))


def later(portal, seconds):
    portal.cemhub.sql(f"UPDATE form_submission SET changed_at = changed_at - {seconds}")


def end_session(manager):
    own = f"SELECT number FROM account WHERE name = '{manager.name}'"
    manager.hub.cemhub.sql(f"UPDATE token SET expires = 1 WHERE account = ({own})")


def log_in(client, page, name):
    return form_of(page).send(client, name=name, password=f"{name} password")


def at_once(*sends):
    with ThreadPoolExecutor(len(sends)) as threads:
        return list(threads.map(lambda send: send(), sends))


def turns(portal):
    return (portal.cemhub.data / "valve.log").read_text().splitlines()


def test_a_shift_is_made_once_unless_the_user_says_that_twice_is_meant(portal, manager):
    def preview():
        form = tab(manager, "/manage/meter/correct?id=W2&action=range")
        return form_of(form.send(manager, first="1/1/2025", value="100", reason="Misread"))

    def newest():
        return manager.json("readings", "W2")[-1]["value"]

    form = preview()
    clicks = at_once(*[lambda: form.send(manager, "confirm")] * 2)
    assert [click.address for click in clicks] == ["/manage/meter?id=W2"] * 2
    later(portal, 300)
    assert "It was done 5 min ago" in form.send(manager, "confirm").text
    asked = preview().send(manager, "confirm")
    assert (asked.status, newest()) == (409, 130)
    again = form_of(asked)
    at_once(*[lambda: again.send(manager)] * 2)
    assert newest() == 230
    later(portal, 3600)
    assert preview().send(manager, "confirm").status == 200
    assert (again.send(manager).status, newest()) == (409, 330)


def test_what_is_typed_after_a_preview_is_previewed_and_not_dropped(manager):
    form = tab(manager, "/manage/meter/correct?id=W2&action=range")
    form = form_of(form.send(manager, first="1/1/2025", value="100", reason="Misread"))
    second = form.send(manager, "confirm", value="10")
    assert "here is a new one" in second.text
    form_of(second).send(manager, "confirm")
    assert manager.json("readings", "W2")[-1]["value"] == 40

    files = "a.csv", "meter;time;value\nW2;2025-02-01 00:00;45\n"
    form = form_of(tab(manager, "/manage/upload").send(manager, files=files))
    second = form.send(manager, "import", timezone="UTC")
    assert "here is a new one" in second.text
    form_of(second).send(manager, "import")
    assert manager.json("readings", "W2")[-1]["time"] == "2025-02-01T01:00:00+01:00"


def test_a_token_is_issued_once_and_never_stored_in_clear(portal, manager):
    olga = Client(portal, "olga")
    form = tab(olga, f"/hub/user/token?name={manager.name}")
    first, second = map(shown_secret, at_once(*[lambda: form.send(olga, label="Twice")] * 2))
    assert first == second and portal.request("/api/v1/meters", secret=first)[0] == 200
    assert first.encode() not in portal.cemhub.stored()
    later(portal, 60)
    reloaded = form.send(olga, label="Twice")
    assert reloaded.status == 409 and first not in reloaded.html
    assert len(portal.cemhub.sql("SELECT 1 FROM token WHERE label = 'Twice'")) == 1


def test_the_answer_to_a_form_is_not_replayed_after_logging_out(portal, manager):
    olga = Client(portal, "olga")
    form = tab(olga, f"/hub/user/token?name={manager.name}")
    secret = shown_secret(form.send(olga))
    olga.post("/logout")
    reloaded = form.send(olga)
    assert "had been sent before" in reloaded.text and secret not in reloaded.html


def test_a_refused_form_is_corrected_and_one_form_may_add_several_things(manager):
    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    form = tab(manager, SERVICE)
    assert [form.send(manager, **LIFT | {"cost": "?"}).status for _ in "ab"] == [422, 422]
    for name in ("Lift", "Lift", "Light"):
        form.send(manager, **LIFT | {"name": name})
    assert [row[0] for row in rows(manager, PLAN, "services")] == ["Lift", "Light"]


def test_a_script_is_obeyed_each_time(manager):
    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    manager.saves(SERVICE, **LIFT)
    told = manager.saves(SERVICE, **LIFT, invoices="on").text
    assert "was not used: cost. Saved." in told
    assert len(rows(manager, PLAN, "services")) == 2


def test_going_back_to_an_earlier_value_is_no_repeat(manager):
    for area in ("41", "42", "41", "42", "43", "41", "42"):
        assert "Saved." in tab(manager, PLACE).send(manager, area=area).text


def test_a_form_that_proposes_other_values_is_no_repeat(manager):
    new_plan = "/manage/plan/new?building=B"
    tab(manager, new_plan).send(manager)
    tab(manager, SERVICE).send(manager, **LIFT)
    run = manager.saves("/manage/plan/check?building=B").address.partition("?")[2]
    manager.saves(f"/manage/run/issue?{run}")
    answer = tab(manager, new_plan).send(manager)
    assert (answer.status, answer.address) == (200, PLAN)


def test_a_proposed_time_is_no_edit_when_its_form_comes_back_later(manager):
    dial, proposed = "/dial?id=F1&meter=W1", "2/1/2025 10:00"
    form = tab(manager, dial)
    shown = ShownForm.decode(form[SHOWN_FIELD])
    shown.fields["at"].values = [proposed]
    form.values |= {SHOWN_FIELD: [shown.encode()], "at": [proposed]}
    assert form_of(form.send(manager, value="x")).send(manager, value="11").status == 200
    assert "sent this already" in tab(manager, dial).send(manager, value="11").text


def test_after_a_failure_nothing_is_promised_and_no_password_is_echoed(portal, manager):
    form, typed = tab(manager, "/valve"), {"position": "jammed", "pin": "a secret pin"}
    failed = form.send(manager, **typed)
    assert failed.status == 500 and "Position : jammed" in failed.text
    reloaded = form.send(manager, **typed)
    assert "Look whether it took effect" in reloaded.text
    assert "a secret pin" not in failed.html + reloaded.html
    assert turns(portal).count("jammed") == 1
    form_of(reloaded).send(manager, pin="a secret pin")
    assert turns(portal).count("jammed") == 2


def test_the_claim_of_a_hub_that_died_holds_up_no_form_for_long(portal, manager):
    form = tab(manager, PLACE)
    form.send(manager, area="41")
    portal.cemhub.sql(f"UPDATE form_submission SET state = 'running', queue = '{manager.name}'")
    later(portal, 60)
    assert "was cut short" in form.send(manager, area="41").text
    assert "Saved." in tab(manager, PLACE).send(manager, area="42").text


def test_a_stale_form_tells_what_changed_and_keeps_both_changes(manager, colleague):
    form = tab(manager, PLACE)
    tab(colleague, PLACE).send(colleague, area="45", height="2.5", automatic="on")
    stale = form.send(manager, name="Attic", height="3")
    assert stale.status == 409
    assert "Floor area : was “40”, is now “45”. Height" in stale.text
    assert "was “empty”, is now “2.5”. You entered “3”." in stale.text
    assert "was “not ticked”, is now “ticked”" in stale.text
    assert tab(manager, PLACE)["name"] != "Attic"
    assert "Saved." in form_of(stale).send(manager).text
    saved = tab(manager, PLACE)
    assert [saved[name] for name in ("name", "area", "height")] == ["Attic", "45", "3"]


def test_of_two_that_save_at_once_one_is_told(portal, manager, colleague):
    mine, theirs = tab(manager, "/valve"), tab(colleague, "/valve")
    answers = at_once(
        lambda: mine.send(manager, position="left", pin="1"),
        lambda: theirs.send(colleague, position="right", pin="1"),
    )
    assert sorted(answer.status for answer in answers) == [200, 409]
    assert len({"left", "right"} & set(turns(portal))) == 1


def test_neither_the_same_change_nor_another_language_is_a_conflict(manager, colleague):
    manager.load(places="id,kind,parent,area\nF1,unit,B,1040.5\n")
    form = tab(manager, PLACE)
    tab(colleague, PLACE).send(colleague, name="Attic")
    manager.post("/language", language="cs")
    assert "Uloženo." in form.send(manager, name="Attic").text


def test_a_stale_form_neither_deletes_a_changed_row_nor_drops_a_new_field(manager, colleague):
    address = "/manage/occupant/edit?id=O2&row=2020-01-01"
    person, place = tab(manager, address), tab(manager, PLACE)
    tab(colleague, address).send(colleague, persons="4")
    tab(colleague, PLACE).send(colleague, number_name="share", number_value="12")
    assert "was “3”, is now “4”" in person.send(manager, "delete").text
    assert tab(manager, address)["persons"] == "4"
    assert form_of(place.send(manager, name="Attic"))["number:share"] == "12"


def test_rights_that_were_taken_away_do_not_come_back(portal, manager):
    manager.load(places="id,kind\nC,building\nD,building\n")
    olga, address = Client(portal, "olga"), f"/hub/user?name={manager.name}"
    tab(olga, address).send(olga, everywhere=[], buildings=["B", "C"])
    form = tab(olga, address)
    tab(olga, address).send(olga, buildings=["C"], disabled="on")
    stale = form.send(olga, buildings=["B", "C", "D"])
    assert "Or only these : was “Lipová 5 (B), C”, is now “C”." in stale.text
    assert (form_of(stale).values["buildings"], form_of(stale)["disabled"]) == (["C", "D"], "on")


def test_the_plans_text_shows_the_lines_that_changed(manager, colleague):
    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    text, service = tab(manager, TEXT), tab(manager, SERVICE)
    tab(colleague, SERVICE).send(colleague, **LIFT)
    stale = text.send(manager, text=f"{text['text']}# mine")
    assert '+ name = "Lift"' in stale.text and form_of(stale)["text"].endswith("# mine")
    service.send(manager, **LIFT | {"name": "Light"})
    assert len(rows(manager, PLAN, "services")) == 2


def test_what_was_typed_for_a_thing_that_is_gone_is_shown(manager, colleague):
    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    manager.saves(SERVICE, **LIFT)
    form = tab(manager, f"{SERVICE}&row=lift")
    tab(colleague, f"{SERVICE}&row=lift").send(colleague, "delete")
    gone = form.send(manager, cost="123.45", key="area")
    assert (
        "changed or removed" in gone.text
        and ": 123.45 " in gone.text
        and ": floor area" in gone.text
    )


def test_a_form_comes_back_after_logging_in_and_only_to_its_user(portal, manager, colleague):
    form = tab(manager, "/manage/invoices/new?building=B")
    end_session(manager)
    scan = "scan.pdf", "x" * (3 << 20)
    login = form.send(manager, **INVOICE | {"supplier": "Tajná s.r.o."}, document_name=scan)
    assert "Tajná".encode() not in portal.cemhub.stored() + login.body
    other = log_in(manager, login, f"{manager.name}b")
    assert form_of(other)["supplier"] == "" and "Tajná" not in other.html
    assert "Tajná" not in form.send(manager, supplier="Tajná s.r.o.").html
    assert "Tajná" not in Client(portal, manager.name).get(other.address).html

    manager.post("/logout")
    back = log_in(manager, manager.get(other.address), manager.name)
    assert "Choose the files again: scan.pdf." in back.text
    assert rows(manager, "/manage/invoices", "invoices") == []
    form_of(back).send(manager)
    assert rows(manager, "/manage/invoices", "invoices")[0][1] == "Tajná s.r.o."
    assert "Here is what you typed" not in manager.get(other.address).text


def test_a_form_comes_back_after_a_login_in_another_tab_and_is_still_checked(manager, colleague):
    form = tab(manager, PLACE)
    end_session(manager)
    log_in(manager, manager.get("/login"), manager.name)
    tab(colleague, PLACE).send(colleague, area="45")
    back = form.send(manager, "delete", name="Attic")
    assert "Here is what you typed" in back.text and "is now “45”" in back.text
    assert (form_of(back)["name"], form_of(back)["area"]) == ("Attic", "45")
    assert tab(manager, PLACE)["name"] != "Attic"


def test_an_operators_form_comes_back_in_its_own_customer(portal, manager):
    olga, other = Client(portal, "olga"), Manager(portal)
    olga.post("/customer", chosen=manager.name)
    form = tab(olga, PLACE)
    olga.post("/logout")
    log_in(olga, olga.get("/login"), "olga")
    olga.post("/customer", chosen=other.name)
    form_of(form.send(olga, area="77")).send(olga)
    assert [tab(one, PLACE)["area"] for one in (manager, other)] == ["77", "40"]


def test_a_form_from_another_site_or_browser_is_not_kept(portal, manager, colleague):
    form = tab(manager, PLACE)
    portal.cemhub.sql("DELETE FROM unsent_form")
    assert form.send(Client(portal), name="Planted").address == "/login"
    refused = form.send(colleague, name="Planted")
    assert refused.status == 403 and "Planted" not in refused.html
    assert portal.cemhub.sql("SELECT * FROM unsent_form") == []


def test_what_is_kept_for_strangers_is_bounded(cemhub, monkeypatch):
    monkeypatch.setattr(forms, "MAX_UNSENT_FORMS", 3)
    monkeypatch.setattr(forms, "MAX_UNSENT_BYTES", 100)
    with Hub(cemhub.data) as hub:
        for number in range(9):
            hub.store.forms.keep_unsent(str(number), b"x")
        assert cemhub.sql("SELECT count(*) FROM unsent_form") == [(3,)]
        for name in "ab":
            hub.store.forms.keep_unsent(name, bytes(60))
        assert [hub.store.forms.unsent(name) for name in "ab"] == [None, bytes(60)]
        cemhub.sql("UPDATE unsent_form SET made_at = made_at - 3601")
        assert hub.store.forms.unsent("b") is None
        hub.store.forms.forget_old()
        assert cemhub.sql("SELECT * FROM unsent_form") == []


@given(st.text() | st.binary().map(lambda raw: urlsafe_b64encode(zlib.compress(raw)).decode()))
def test_a_damaged_hidden_field_is_no_form(text):
    assert ShownForm.decode(text) is None


def test_a_hidden_field_cannot_unpack_without_end(manager):
    packed = urlsafe_b64encode(zlib.compress(b" " * (50 << 20))).decode()
    assert tab(manager, PLACE).send(manager, **{SHOWN_FIELD: packed}).status == 200


def test_a_value_that_the_chosen_option_ignores_is_refused(portal, manager):
    olga, address = Client(portal, "olga"), f"/hub/usage/limit?name={manager.name}"
    refused = tab(olga, address).send(olga, rate="5000")
    assert refused.status == 422 and "does not use this" in refused.text
    form_of(refused).send(olga, kind="own")
    assert "holds from the next call" in tab(olga, address).send(olga, kind="none").text

    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    gas = tab(manager, "/manage/meter/new?place=F1&medium=gas")
    for refused in (
        tab(manager, SERVICE).send(manager, **LIFT, invoices="on"),
        tab(manager, SERVICE).send(manager, **LIFT, straddling="days"),
        gas.send(manager, id="G", kind="gauge", factor="2"),
    ):
        assert refused.text.count("does not use this") == 1


def test_a_value_that_a_page_never_reads_draws_a_warning(manager):
    told = tab(manager, "/valve").send(manager, position="half", remark="Frost", pin="1").text
    assert "What you entered here was not used: The other reason. Saved." in told
