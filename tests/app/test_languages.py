"""Languages that plugins add, and whose catalogue words a sentence."""

import io
import shutil
from dataclasses import replace
from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from babel import localedata
from babel.messages.pofile import read_po
from pypdf import PdfReader

from hub import Finding, Hub, Language, Text
from hub.alarms.evaluation import catch_up
from hub.app.plugin_discovery import installed_plugins
from hub.billing.runs import snapshot
from hub.store.texts import fact_from_json
from hub.web.ui.parsing import parse_day
from tests.mailbox import Mailbox
from tests.sample_bills import sample_bill
from tests.servers import eventually
from tests.visitors import Client

CATALOGUE = "@hookimpl\ndef register_translations():\n    return HERE\n"
SAYS = CATALOGUE + "def say(english):\n    return Text(english)\n"
GERMAN = CATALOGUE + "@hookimpl\ndef register_languages():\n    return ['de_DE']\n"
PAGE = """
from hub.web.ui.page import PageRoute

@hookimpl
def register_templates():
    return HERE

@hookimpl
def register_pages():
    return [PageRoute("/acme", lambda page: page.render("acme/page.html"), STAFF)]
"""
PLAN = """
    building = "B"
    from = 2025-01-01
    to = 2025-12-31
    language = "de"
    [[service]]
    id = "lift"
    cost = 1234.5
    key = "units"
"""


def po(entries, context=None):
    context = f'msgctxt "{context}"\n' if context else ""
    return "".join(
        f'{context}msgid "{one}"\nmsgstr "{other}"\n\n' for one, other in entries.items()
    )


def text_of(plugin, english):
    return import_module(installed_plugins().modules[plugin]).say(english)


@pytest.fixture
def german(write_plugin):
    words = {"Log out": "Abmelden", "Building": "Gebäude", "Pump": "Pumpe", "Language": "Sprache"}
    return write_plugin("german", GERMAN, **{"de.po": po(words)})


@pytest.fixture
def house(cemhub):
    cemhub.load(
        places="id,kind,parent\nB,building,\nF,unit,B",
        occupants="id,unit,name,from,email\nO,F,Anna,2020-01-01,anna@example.org",
    )
    return cemhub.write("plan.toml", PLAN)


def test_a_plugin_s_czech_is_its_own(cemhub, write_plugin):
    for name, pump in (("acme", "Čerpadlo"), ("zeta", "Pumpa")):
        words = po({"Pump": pump, "Water leak": f"{name} teče", "Sigfox subscription": name})
        write_plugin(name, SAYS, **{"cs.po": words})
    say = Hub(cemhub.data).language("cs").say
    assert [say(text_of(name, "Pump")) for name in ("acme", "zeta")] == ["Čerpadlo", "Pumpa"]
    assert say(text_of("zeta", "Water leak")) == "zeta teče"
    assert say(Text("Water leak")) == "Únik vody"
    assert say(installed_plugins().alarm_titles["sigfox"]) == "Předplatné Sigfox"
    # As in 0.1.0, it may lean on the hub's sentences, and its stored ones name no origin.
    assert say(text_of("zeta", "Silent meter")) == say(Text("Silent meter")) != "Silent meter"
    assert say(fact_from_json({"text": "Pump", "facts": {}})) == "Čerpadlo"


def test_a_stored_sentence_stays_its_plugin_s(cemhub, write_plugin):
    write_plugin("zeta", SAYS, **{"cs.po": po({"Water leak": "Teče to"})})
    text = text_of("zeta", "Water leak")
    with Hub(cemhub.data) as hub:
        hub.raise_alarm("pump", "P", Text("P: {cause}", cause=text))
        catch_up(hub)
    assert "Teče to" in cemhub.json("alarms", "list", "--language", "cs")[0]["message"]
    bills = [
        replace(sample_bill(), warnings=(Finding("pump", "P", one),))
        for one in (text, fact_from_json({"text": "Water leak", "facts": {}}))
    ]
    [read] = snapshot.decode(snapshot.encode(bills[0])).warnings
    assert Hub(cemhub.data).language("cs").say(read.text) == "Teče to"
    assert snapshot.same(*bills), "or every draft of 0.1.0 would be stale"


def test_an_entry_may_name_whose_sentence_it_rewords(cemhub, write_plugin):
    write_plugin("acme", SAYS, **{"cs.po": po({"Pump": "Čerpadlo"})})
    meant = po({"Water leak": "Havárie"}, "hub") + po({"Pump": "Pumpa"}, "acme")
    write_plugin("wording", CATALOGUE, **{"cs.po": meant})
    texts = Text("Water leak"), text_of("acme", "Pump")
    assert list(map(Hub(cemhub.data).language("cs").say, texts)) == ["Havárie", "Pumpa"]
    cemhub.configure("[plugins.wording]\nenabled = false")
    assert list(map(Hub(cemhub.data).language("cs").say, texts)) == ["Únik vody", "Čerpadlo"]


def test_a_language_plugin_words_everybody_who_has_no_words_of_their_own(
    cemhub, write_plugin, german
):
    write_plugin("acme", SAYS, **{"de.po": po({"Building": "Bau"}), "code.po": po({"Pump": "x"})})
    words = Hub(cemhub.data).language("de")
    texts = [Text("Building"), *(text_of("acme", one) for one in ("Building", "Pump", "Tap"))]
    assert list(map(words.say, texts)) == ["Gebäude", "Bau", "Pumpe", "Tap"]
    assert (words.say(Decimal("1234.5")), words.say(date(2025, 3, 4))) == ("1.234,5", "4.3.2025")


def test_a_catalogue_alone_adds_no_language(cemhub, write_plugin, house):
    write_plugin("acme", CATALOGUE, **{"de.po": po({"Building": "Bau"})})
    refusal = cemhub.refuses("bill", house, "--out", cemhub.folder / "out")
    assert "plan.toml, line 4: no enabled plugin adds the language 'de'" in refusal
    assert cemhub.run("alarms", "list", "--language", "de").exit_code == 2
    cemhub.configure('language = "de"')
    assert "hub.toml, line" in cemhub.refuses("check")


def test_a_language_plugin_that_fails_stops_only_the_bills(cemhub, write_plugin, house):
    write_plugin("german", GERMAN.replace("de_DE", "xx_YY"))
    cemhub.configure('language = "de"')
    cemhub("customer", "list")
    assert "language 'de'" in cemhub.refuses("bill", house, "--out", cemhub.folder / "out")


def test_statements_are_in_the_added_language_and_outlive_it(cemhub, german, house):
    cemhub("bill", house, "--issue", "--out", out := cemhub.folder / "out")
    text = PdfReader(out / "statements.pdf").pages[0].extract_text().replace("\xa0", " ")
    assert all(part in text for part in ("Gebäude", "1.234,50", "31.12.2025", "Period of use"))
    assert "1.234,50" in cemhub("explain", 1, "O", "--language", "de").stdout
    shutil.rmtree(german)
    installed_plugins.cache_clear()
    assert "1,234.50" in cemhub("explain", 1, "O").stdout


def test_the_portal_the_api_and_mail_offer_it(server, cemhub, write_plugin, german, house):
    page = (
        '{% extends "base.html" %}{% block content %}<p id="own">{{ _("Log out") }}{% endblock %}'
    )
    write_plugin("acme", CATALOGUE + PAGE, **{"page.html": page, "de.po": po({"Log out": "Aus"})})
    server.environment["PYTHONPATH"] = str(german)
    token = cemhub.user("milan", "manager", "--edit")
    mailbox = Mailbox().start()
    try:
        server.start(f'language = "de"\n{mailbox.table()}')
        cemhub("bill", house, "--issue", "--out", cemhub.folder / "out")
        cemhub("mail", "statements", 1)
        [mail] = eventually(lambda: mailbox.to("anna"))
    finally:
        mailbox.stop()
    assert "31.12.2025" in mail["Subject"] + mail.get_body().get_content()
    client = Client(server, "milan", "fr, de-DE;q=0.8")
    shown = client.get("/acme").html
    for part in ('lang="de"', ">Deutsch<", "Abmelden", '"own">Aus'):
        assert part in shown
    days = {"from": "1.1.2026", "to": "31.12.2026"}
    client.post("/manage/plan/new?building=B", start="1", **days)
    assert '<option value="de" selected' in client.get("/manage/plan/details", building="B").html
    assert server.request("/api/v1/alarms?language=de", secret=token)[0] == 200
    assert server.request("/api/v1/alarms?language=fr", secret=token)[0] == 400


def test_a_form_reads_back_a_date_in_any_locale():
    for locale in {name.partition("_")[0] for name in localedata.locale_identifiers()} | {"en_US"}:
        language = Language("xx", {}, {}, locale)
        assert parse_day(language.say(date(2025, 3, 4)), language) == date(2025, 3, 4), locale


def test_a_translator_gets_every_sentence(cemhub, write_plugin):
    write_plugin("acme", "TITLE = Text('Pump {name}', name='P')", **{"a.html": "{{ _('Tap') }}"})

    def listed(*name):
        template = cemhub("plugins", "sentences", *name).stdout_bytes
        return {message.id for message in read_po(io.BytesIO(template))} - {""}

    assert listed("acme") == {"Pump {name}", "Tap"}
    assert listed() >= {"Tap", "Log out", "Water leak", "Sigfox subscription"}
