"""Every page that takes a POST is sent twice, from a stale tab, and after its session has ended."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from hub import Access, Hub, features
from hub.alarms.lifecycle import keep_open
from hub.auth.invitation_codes import code_digest
from hub.model.accounts import User
from hub.model.alarms import Alarm
from hub.model.messages import now
from hub.model.text import Text
from hub.readings.service import ReadingService
from hub.store.layout import layouts
from hub.web.ui.form_state import ID_FIELD, SHOWN_FIELD
from tests.html_forms import form_of, forms_of
from tests.managers import TABLES
from tests.operators import KEY, RADIO, send, shown_secret
from tests.servers import eventually, free_port
from tests.visitors import Client

pytestmark = pytest.mark.full

PASSWORD = "olga password"
NEW_PASSWORD = {"new": PASSWORD, "again": PASSWORD}
YEAR = {"from": "1/1/2024", "to": "31/12/2024"}
MONTHS = "?building=B&from=2023-01&to=2023-12"
INVOICE = {"supplier": "Vodárna", "service": "water", "amount": "10"}
INVOICE |= {"first_day": "1/1/2024", "last_day": "31/12/2024"}
# What changes without a form's doing, or at each login.
BOOKKEEPING = ("form_submission", "unsent_form", "audit", "api_use", "bucket", "state", "token")


@dataclass
class Use:
    """How a page that takes a POST is used."""

    # Where its form is. `{name}` is filled in by `Walk.known`.
    page: str
    typed: dict = field(default_factory=dict)
    # It shows stored values, which a tab that is left open could bring back.
    edits: bool = False
    # The method of `Walk` that makes its button appear.
    prepare: str | None = None


def use(page, prepare=None, /, **typed):
    return Use(page, typed, prepare=prepare)


def edit(page, /, **typed):
    return Use(page, typed, edits=True)


# In the order of use, as each finds what those before it have left.
USES = {
    "/setup/{token}": use("{setup}", name="olga", email="olga@example.org", **NEW_PASSWORD),
    "/account": use("/account", old=PASSWORD, **NEW_PASSWORD),
    "/hub/customers/new": use("/hub/customers/new", id="north"),
    "/hub/customer": edit("/hub/customer?id=default", name="Lipová"),
    "/customer": use("/customer", chosen="default"),
    "/hub/users/new": use("/hub/users/new", name="milan"),
    "/hub/user": edit("/hub/user?name=milan", can_edit=[]),
    "/hub/usage/limit": edit("/hub/usage/limit?name=milan", kind="own", rate="5"),
    "/hub/user/grant": use("/hub/user/grant?name=milan&at=north"),
    "/hub/user/grant/revoke": use("/hub/user?name=milan&at=north"),
    "/hub/user/token": use("/hub/user/token?name=milan", label="Accounts"),
    "/hub/user/revoke": use("/hub/user?name=milan"),
    "/hub/user/link": use("/hub/user?name=milan"),
    "/password/{token}": use("{link}", **NEW_PASSWORD),
    "/forgotten": use("/forgotten", who="olga"),
    "/hub/health/retry": use("/hub/health", "fail_mail"),
    "/hub/user/remove": use("/hub/user/remove?name=milan"),
    "/hub/inbox/assign": use(
        "/hub/inbox/assign?device=wmbus:12345678", place="F1", medium="cold_water", key=KEY
    ),
    "/manage/upload": use("/manage/upload", files=("a.csv", "id,kind,parent\nF4,unit,B\n")),
    "/manage/upload/preview": use("/manage/upload/preview"),
    "/manage/place/new": use("/manage/place/new?parent=B", id="F3", area="30"),
    "/manage/place/edit": edit("/manage/place/edit?id=F3&row=first", area="31"),
    "/manage/meter/new": use("/manage/meter/new?place=F3&medium=gas", id="G3"),
    "/manage/meter/edit": edit("/manage/meter/edit?id=G3", serial="77"),
    "/manage/meter/move": edit(
        "/manage/meter/move?id=G3", installed="1/3/2025", initial="5", factor="2"
    ),
    "/manage/meter/correct": use(
        "/manage/meter/correct?id=W2&action=range", first="1/1/2025", value="1", reason="Misread"
    ),
    "/manage/round": edit("/manage/round?building=B&day=2025-06-30", **{"value.MAIN": "70"}),
    "/manage/round/upload": use(
        "/manage/round/upload?building=B&day=2025-09-30",
        files=("a.csv", "Meter,New value\nMAIN,80"),
    ),
    "/manage/handover": edit("/manage/handover?unit=F1&day=2020-01-01", **{"value.W1": "0"}),
    "/manage/dial-readings": use("/manage/dial-readings", "send_dial", action="accept-all"),
    "/manage/replacements/verification": use(
        "/manage/replacements/verification?building=B", sorts=["cold_water-sub"], verified="2020"
    ),
    "/manage/replacements": use(
        "/manage/replacements?building=B", files=("a.csv", "id,kind,parent\nF5,unit,B\n")
    ),
    "/dial": use("/dial?id=F1&meter=W1", value="11"),
    "/manage/occupant/new": use(
        "/manage/occupant/new?unit=F3", id="O3", name="Eva", **{"from": "1/1/2020"}
    ),
    "/manage/occupant/edit": edit("/manage/occupant/edit?id=O3&row=2020-01-01", persons="2"),
    "/manage/advances/new": use("/manage/advances/new?id=O3", service="water", amount="100"),
    "/manage/advances/remove": use("/manage/occupant?id=O3"),
    "/manage/invitations": use("/manage/invitations"),
    "/manage/invitations/person": use("/manage/invitations/person?id=O1"),
    "/join": use("/join?code={code}", "invite", step="new", **NEW_PASSWORD),
    "/manage/monthly": use("/manage/monthly"),
    "/manage/advances/monthly": edit(f"/manage/advances/monthly{MONTHS}", **{"a2:O1:": "100"}),
    "/manage/advances/paid": use(f"/manage/advances/paid{MONTHS}"),
    "/manage/heating/set": use("/manage/heating/set?building=B", **YEAR),
    "/manage/limits/edit": edit("/manage/limits/edit?building=B&medium=temperature", low="5"),
    "/manage/alarms/acknowledge": use("/manage", "raise_alarm"),
    "/manage/prices/edit": use(
        "/manage/prices/edit", name="Water", price="1", vat_percent="0", **{"from": "1/1/2024"}
    ),
    "/manage/prices/remove": use("/manage/prices"),
    "/manage/invoices/new": use(
        "/manage/invoices/new?building=B", number="7", document_name=("7.pdf", "scan"), **INVOICE
    ),
    "/manage/invoices/edit": edit("/manage/invoices/edit?number=1", amount="12"),
    "/manage/invoices/remove": use("/manage/invoices"),
    "/manage/plan/new": edit("/manage/plan/new?building=B", **YEAR),
    "/manage/plan/details": edit("/manage/plan/details?building=B", **{"provider.name": "SVJ"}),
    "/manage/plan/text": edit(
        "/manage/plan/text?building=B",
        text='building = "B"\r\nfrom = 2024-01-01\r\nto = 2024-12-31',
    ),
    "/manage/plan/service": use(
        "/manage/plan/service?building=B&method=key", name="Water", cost="100", key="units"
    ),
    "/manage/plan/statements": edit(
        "/manage/plan/statements?building=B", **{"new_advances.propose": "on"}, message="Hello"
    ),
    "/manage/season/providers": edit(
        "/manage/season/providers?from=1/1/2024&to=31/12/2024", **{"provider.name:B": "BD"}
    ),
    "/manage/season/statements": use(
        "/manage/season/statements?from=1/1/2024&to=31/12/2024", message="Good day"
    ),
    "/manage/plan/check": use("/manage/plan/check?building=B"),
    "/manage/run/discard": use("/manage/run?number={run}"),
    "/manage/run/issue": use("/manage/run/issue?number={run}", "draft"),
    "/manage/advances/adopt": use("/manage/advances/adopt?number={run}"),
    "/manage/export/layout": use("/manage/export/layout", name="Accounts"),
    "/manage/mail": use("/manage/mail?number={run}", again="on"),
    "/manage/mail/retry": use("/manage/mail?number={run}", "fail_mail"),
    "/manage/mail/sender": edit("/manage/mail/sender?building=B", reply_to="svj@example.org"),
    "/manage/season": use(
        "/manage/season?from=1/1/2024&to=31/12/2024", houses=["B"], way="hand", step="record"
    ),
    "/manage/delivery": use("/manage/delivery?number={run}&payer=O2", way="returned"),
    "/statement/objections": use("/statement/objections?run={run}&payer=O2", text="By phone"),
    "/manage/objection/new": use("/manage/objection/new?run={run}", payer="O1", text="Too much"),
    "/manage/objection": use("/manage/objection?number=1", answer="It is right", way="paper"),
    "/manage/objection/remove": use("/manage/objection?number=1"),
    "/manage/plan/reopen": use("/manage/run?number={run}"),
    "/hub/download": use("/hub/customer?id=default"),
    "/hub/erase": use("/hub/erase?id=default&person=O3", confirm="O3"),
    "/valve": edit("/valve", position="open", pin="a secret pin"),
    "/language": use("/account", language="en"),
    "/login": use("/login", name="olga", password=PASSWORD),
    "/logout": use("/account"),
}


class Walk:
    def __init__(self, server, hub):
        self.server, self.hub, self.cemhub = server, hub, server.cemhub
        self.olga = Client(server)
        self.known = {"setup": re.findall(r"/setup/\S+", server.log())[-1]}

    def stored(self):
        tables = [table.name for table in layouts() if table.name not in BOOKKEEPING]
        queries = [f"SELECT * FROM {name}" for name in tables]
        queries += ["SELECT * FROM token WHERE kind != 'session'"]
        queries += ["SELECT * FROM state WHERE owner LIKE '%plan%'"]
        valve = [path.read_text() for path in self.cemhub.data.glob("valve.log")]
        return [sorted(map(repr, self.hub.store._database.rows(sql))) for sql in queries], valve

    def writes(self):
        return len(self.cemhub.sql("SELECT 1 FROM audit WHERE action = 'POST'"))

    def fail_mail(self):
        self.cemhub.sql("UPDATE outbox SET state = 'failed'")

    def raise_alarm(self):
        about = {"customer": "default", "building": "B", "place": "F2", "meter": "W2"}
        with self.hub.transaction():
            keep_open(self.hub.store, Alarm("flag", "W2", Text("estimate"), now(), **about), now())

    def send_dial(self):
        own = Access(self.hub, User("one", "occupant", "default", occupant="O1"), "write")
        ReadingService(own).dial("W1", date(2025, 2, 1), Decimal(11), "read")

    def invite(self):
        self.known["code"] = "0000-1111-2222"
        digest = code_digest(self.known["code"])
        self.cemhub.sql(f"UPDATE invitation SET digest = '{digest}'")

    def draft(self):
        self.note(self.olga.post("/manage/plan/check?building=B"))

    def note(self, answer):
        if run := re.fullmatch(r"/manage/run\?number=(\d+)", answer.address):
            self.known["run"] = run[1]
        if not answer.body.startswith(b"PK") and "/password/" in answer.html:
            self.known["link"] = shown_secret(answer)

    def walk(self, route, how):
        is_strangers = route.public and route.path not in ("/language", "/logout")
        client = Client(self.server) if is_strangers and "setup" not in route.path else self.olga
        if how.prepare:
            getattr(self, how.prepare)()
        address = how.page.format(**self.known)
        action = address if "{" in route.path else route.path
        form = form_of(client.get(address), action)
        controls = {name for name, kind in form.kinds.items() if kind != "hidden"}
        if route.read_only and route.repeatable:
            assert form.send(client, **how.typed).status == 200
            return
        assert ID_FIELD in form.values, "draw it with ui.form or ui.post"
        assert SHOWN_FIELD in form.values or not controls, "draw it with ui.form"
        if not route.public:
            form = self.after_a_new_login(form, address, action, how.typed)
        left_open = form_of(client.get(address), action)
        sends = self.until_done(client, form, how.typed, route)
        done = self.stored()

        if not route.repeatable:
            self.cemhub.sql("UPDATE form_submission SET changed_at = changed_at - 60")
            reloaded = sends()
            assert "sent this already" in reloaded.text or route.path in RENEW_THE_SESSION
            back = [f for f in forms_of(client.get(address)) if f.action == left_open.action]
            if back and controls and not how.edits and not route.public:
                self.confirming(client, back[0], how.typed)()
            assert self.stored() == done
        if how.edits:
            stale = left_open.send(client)
            assert stale.status == 409 and "changed while your form was open" in stale.text
            assert self.stored() == done
        elif controls and not route.public and (back := forms_of(client.get(address))):
            fresh = next((one for one in back if one.action == left_open.action), left_open)
            moved = {name for name in controls if fresh.values.get(name) != left_open.values[name]}
            assert moved <= {"at"}, "it shows stored values, so list it with `edit`"

    def after_a_new_login(self, form, address, action, typed):
        before = self.stored()
        self.cemhub.sql("UPDATE token SET expires = 1 WHERE kind = 'session'")
        login = form.send(self.olga, **typed)
        assert login.address.startswith("/login") and "session ha" in login.text
        back = form_of(login).send(self.olga, name="olga", password=PASSWORD)
        assert self.stored() == before
        if not any(form.kinds[name] != "hidden" for name in form.kinds):
            return form_of(self.olga.get(address), action)
        assert "Here is what you typed" in back.text and "was changed while" not in back.text
        restored = form_of(back, action)
        for name, kind in form.kinds.items():
            value = typed.get(name, form.values[name])
            if kind in ("password", "file"):
                assert restored[name] == ""
            elif kind != "hidden":
                assert restored.values[name] == (value if isinstance(value, list) else [value])
        return restored

    def confirming(self, client, form, typed):
        """What sends its last step, past any preview or question."""
        press = "import" if "import" in form.buttons else None
        if re.search("/correct|/(invoices|prices|objection)/remove", form.action):
            before, question = self.stored(), form_of(form.send(client, **typed))
            assert form.send(client, **typed).status == 200 and self.stored() == before
            form, press = question, "confirm" if "confirm" in question.buttons else None
        return lambda: form.send(client, press, **typed)

    def until_done(self, client, form, typed, route):
        sends = self.confirming(client, form, typed)
        before, writes = self.stored(), self.writes()
        with ThreadPoolExecutor(2) as clicks:
            answers = list(clicks.map(lambda _: sends(), "ab"))
        assert [one.status for one in answers] == [200, 200], answers[0].text + answers[1].text
        self.note(answers[0])
        if route.path != "/hub/download":
            assert self.stored() != before
            assert self.writes() - writes == (not route.read_only)
        return sends


# Their answer brings a new session, to which the form that was sent does not belong.
RENEW_THE_SESSION = ("/setup/{token}", "/password/{token}", "/account", "/join")


def test_every_form_is_safe(server, cemhub, install_plugin):
    site = install_plugin("valve", "tests.web.ui.valve_plugin")
    server.environment["PYTHONPATH"] = f"{site}:{Path(__file__).parents[3]}"
    cemhub.load(**TABLES)
    smtp = f'host = "127.0.0.1"\nport = {free_port()}\nsecurity = "none"\nsender = "a@example.org"'
    server.start(f"{RADIO}[plugins.smtp]\n{smtp}", "rate = 10000")
    send(server, "12345678", 1)
    server.stop()
    # With no jobs, only the forms write.
    links = server.log().count("/setup/")
    server.start(command=["serve", "--only", "web"])
    eventually(lambda: server.log().count("/setup/") > links)
    with Hub(cemhub.data) as hub:
        pages = [*features.collect("register_pages"), *hub.plugins.collect("register_pages")]
        posts = {page.path: page for page in pages if page.form or page.method == "POST"}
        assert posts.keys() == USES.keys(), "give each page that takes a POST its line in USES"
        walk = Walk(server, hub)
        for path, how in USES.items():
            try:
                walk.walk(posts[path], how)
            except AssertionError as error:
                error.add_note(f"at {path}")
                raise
