"""A manager takes fifteen houses through last year, in Chromium and in Czech.

After logging in, the manager only clicks what the pages offer.
"""

import csv
import io
import re
from collections import Counter
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from openpyxl import load_workbook

from hub.model.periods import ONE_DAY, next_month
from tests.accounts.estate import codes_in, pages_of
from tests.mailbox import text_of
from tests.servers import eventually

YEAR = datetime.now(ZoneInfo("Europe/Prague")).year - 1
# The flats of each plain house. The first house is another matter: see `FIRST_HOUSE`.
FLATS = {house: 2 + house % 2 for house in range(2, 15)} | {15: 8}
HOUSES = [1, *FLATS]
# Alena, the shop, and all of the plain houses but their second flats.
BY_MAIL = 2 + sum(FLATS.values()) - len(FLATS)

FIRST_HOUSE = {
    "mista": [
        "D1;budova;;Lipová 1;;",
        "D1-1;byt;D1;Byt 1;50;",
        "D1-2;byt;D1;Byt 2;60;",
        "D1-3;byt;D1;Byt 3;70;",
        "D1-4;byt;D1;Obchod;100;nebytový prostor",
        "D1-G;byt;D1;Garáž;20;garáž",
    ],
    "uzivatele": [
        "alena;D1-1;Alena Malá;1. 1. 2015;;alena@example.org;vlastník;;;",
        "alena-g;D1-G;Alena Malá;1. 1. 2015;;;vlastník;alena;;",
        "radek;D1-1;Radek Bílý;1. 1. 2015;;radek@example.org;bydlící;;;",
        f"bedrich;D1-2;Bedřich Starý;1. 1. 2015;30. 6. {YEAR};;vlastník;;;",
        f"cyril;D1-2;Cyril Nový;1. 7. {YEAR};;cyril@example.org;vlastník;;;poštou",
        "dana;D1-3;Dana Veselá;1. 1. 2015;;;nájemce;;;",
        "obchod;D1-4;Pekárna s.r.o.;1. 1. 2015;;obchod@example.org;nájemce;;27074358;",
    ],
}
HEADINGS = {
    "mista": "označení;druh;nadřazené místo;název;plocha;způsob využití",
    "uzivatele": "označení;jednotka;jméno;od;do;e-mail;role;vyúčtovat s;IČO;doručování",
    "meridla": "označení;místo;médium;výrobní číslo;rok ověření",
    "odecty": "měřidlo;čas;hodnota",
    "zalohy": "uživatel;služba;datum;částka;druh",
    "faktury": "budova;služba;dodavatel;číslo faktury;od;do;částka",
}


def flats_of(house):
    return range(1, FLATS.get(house, 4) + 1)


def serial(house, flat):
    return f"{house:02}{flat:02}77"


def site_tables():
    """Every meter opens the year at 100 m³. The first flat's is due for replacement."""
    tables = {name: [*rows] for name, rows in FIRST_HOUSE.items()} | {"meridla": [], "odecty": []}
    for house in FLATS:
        tables["mista"].append(f"D{house};budova;;Lipová {house};;")
        for flat in flats_of(house):
            key = f"{house}-{flat}"
            # The second flat of each house has no e-mail.
            email = "" if flat == 2 else f"o{key}@example.org"
            tables["mista"].append(f"D{key};byt;D{house};Byt {flat};50;")
            tables["uzivatele"].append(f"o{key};D{key};Osoba {key};1. 1. 2015;;{email};;;;")
    for house in HOUSES:
        for flat in flats_of(house):
            key, verified = f"{house}-{flat}", YEAR - 5 if (house, flat) == (1, 1) else YEAR - 1
            tables["meridla"].append(f"V{key};D{key};studená voda;{serial(house, flat)};{verified}")
            tables["odecty"].append(f"V{key};1. 1. {YEAR};100")
    return tables


def invoiced(house):
    """For water and for cleaning. A plain house's flat uses ten times its number in m³."""
    if house == 1:
        return Decimal(20_000), Decimal(6000)
    return Decimal(sum(flats_of(house)) * 1000 + house), Decimal("1000.01") * house


def invoices():
    days = f"1. 1. {YEAR};31. 12. {YEAR}"
    return [
        f"D{house};{service};Dodavatel;{service}-{house};{days};{str(amount).replace('.', ',')}"
        for house in HOUSES
        for service, amount in zip(("voda", "uklid"), invoiced(house), strict=True)
    ]


class Person:
    """Somebody at a browser. Each click and each filled field counts as one action."""

    def __init__(self, page):
        self.page, self.actions, self._step = page, Counter(), None
        self.main = page.get_by_role("main")

    @contextmanager
    def step(self, *name):
        self._step = name
        yield
        self._step = None

    def _act(self):
        self.actions[self._step] += 1

    def _control(self, name, within=None):
        scope = within or self.main
        link, button = (
            scope.get_by_role(role, name=name, exact=True) for role in ("link", "button")
        )
        return link.or_(button).first

    def press(self, name, within=None):
        self._act()
        with self.page.expect_navigation():
            self._control(name, within).click()

    def menu(self, name):
        self.press(name, self.page.get_by_role("navigation", name="Hlavní nabídka"))

    def download(self, name):
        self._act()
        with self.page.expect_download() as download:
            self._control(name).click()
        return download.value.path().read_bytes()

    def field(self, label, within=None):
        """A label may go on with a remark, such as that the field is optional."""
        exactly = re.compile(rf"^\s*{re.escape(label)}\s*(\(?nepovinné\)?)?\s*$")
        return (within or self.main).get_by_label(exactly)

    def fill(self, label, value, within=None):
        self._act()
        self.field(label, within).fill(str(value))

    def choose(self, label, option):
        self._act()
        self.field(label).select_option(label=option)

    def tick(self, label):
        self._act()
        self.main.get_by_label(label).check()

    def unfold(self, summary):
        self._act()
        self.main.locator("summary", has_text=summary).click()

    def upload(self, files):
        self._act()
        self.field("Soubory").set_input_files(
            [{"name": n, "mimeType": "application/octet-stream", "buffer": b} for n, b in files]
        )
        self.press("Zobrazit náhled")
        self.press("Importovat soubory")

    def upload_tables(self, tables):
        texts = {name: "\n".join([HEADINGS[name], *rows]) for name, rows in tables.items()}
        self.upload([(f"{name}.csv", text.encode("cp1250")) for name, text in texts.items()])

    def type_reading(self, number, value):
        """The one thing that is done for each meter, and so is not counted."""
        entry = self.main.locator(".entry", has_text=number)
        entry.get_by_role("textbox").fill(str(value))
        self.page.keyboard.press("Tab")
        entry.locator(".saved").wait_for()

    @property
    def text(self):
        return " ".join(self.main.inner_text().split())

    def column(self, index):
        rows = self.main.locator("tbody tr").all_inner_texts()
        return [" ".join(row.split("\t")[index].split()) for row in rows]

    def open_season(self):
        self.menu("Sezóna")
        # Only if a new year has begun since the test did.
        if str(YEAR) not in self.field("Od").input_value():
            self.field("Od").fill(f"1. 1. {YEAR}")
            self.field("Do").fill(f"31. 12. {YEAR}")
            with self.page.expect_navigation():
                self.page.keyboard.press("Enter")

    def season_step(self, button):
        """The results by house. A slow machine is asked to go on, which is not counted."""
        self.press(button, self.main.locator(".season-steps"))
        results = {}
        while True:
            results |= dict(zip(self.column(0), self.column(1), strict=True))
            if not self._control("Pokračovat").count():
                return Counter(results.values())
            with self.page.expect_navigation():
                self._control("Pokračovat").click()


def invite(manager, mailbox, visit_anew):
    """Returns Alena, who has come by her mail."""
    with manager.step("invite"):
        manager.menu("Přístup obyvatel")
        manager.tick("Bydlící bez vlastního vyúčtování")
        manager.press("Pozvat")
        manager.tick("Dopisem ty, kdo e-mail nemají")
        letters = pages_of(manager.download("Pozvat"))
    # The fourteen second flats, Dana, and Cyril, who asked for paper.
    assert len(letters) == 16 and all(codes_in(letter) for letter in letters)
    [mail] = eventually(lambda: mailbox.to("alena"), 120)
    eventually(lambda: mailbox.to("radek"), 120)
    alena = visit_anew()
    alena.page.goto(re.search(r"http://\S+/join\S+", text_of(mail))[0])
    alena.press("Pokračovat")
    alena.fill("Nové heslo", "alena password")
    alena.fill("Nové heslo znovu", "alena password")
    alena.press("Založit účet")
    return alena


def record_move(manager):
    with manager.step("move"):
        manager.menu("Domy a jednotky")
        manager.press("Byt 3")
        manager.press("Nový obyvatel")
        manager.fill("Jméno nebo název", "Emil Černý")
        manager.fill("Od", f"1. 10. {YEAR}")
        manager.fill("Označení", "emil")
        manager.press("Uložit")
        manager.type_reading(serial(1, 3), 130)
        [record] = pages_of(manager.download("Vytisknout protokol k podpisu"))
    assert "Dana Veselá" in record and "Emil Černý" in record and "130" in record


def prescribe_advances(manager):
    """500 a month for everybody. The shop has paid only 4,000."""
    with manager.step("advances"):
        manager.menu("Nahrání dat")
        rows = [
            f"o{house}-{flat};;1. {month}. {YEAR};500;předpis"
            for house in HOUSES[2:-1]
            for flat in flats_of(house)
            for month in range(1, 13)
        ]
        manager.upload_tables({"zalohy": rows})
        manager.choose("Od měsíce", f"1/{YEAR}")
        manager.choose("Do měsíce", f"12/{YEAR}")
    for house in (2, 15, 1):
        with manager.step("prescribe", house):
            manager.choose("Dům", f"Lipová {house}")
            manager.press("Zobrazit")
            manager.press("Měsíční zálohy")
            manager.fill("Všichni ostatní: Jednou částkou", 500)
            manager.press("Uložit")
    with manager.step("debtor"):
        manager.press("Zapsat platby")
        manager.fill("Obchod · Pekárna s.r.o.: Zaplaceno celkem", 4000)
        manager.press("Zapsat jako zaplacené")


def replace_meter(manager):
    with manager.step("work list"):
        manager.menu("Výměny měřidel")
        manager.press("Lipová 1")
        book = load_workbook(io.BytesIO(manager.download("Montážní list k vyplnění (XLSX)")))
        assert book.active["E2"].value == serial(1, 1)
        for column, value in zip("FGHIK", (f"15. 6. {YEAR}", 112, "990011", 0, YEAR), strict=True):
            book.active[f"{column}2"] = value
        book.save(returned := io.BytesIO())
        manager.upload([("montazni-list.xlsx", returned.getvalue())])
        [protocol] = pages_of(manager.download("Protokoly (PDF)"))
    assert serial(1, 1) in protocol and "990011" in protocol


def read_meters(manager, alena):
    alena.press("Zadat stav vodoměru")
    alena.fill("Stav na číselníku", 18)
    alena.fill("Kdy jste jej odečetli", f"31. 12. {YEAR} 10:00")
    alena.press("Odeslat odečet")
    with manager.step("own readings"):
        manager.menu("Ruční odečty")
        manager.press("Samoodečty")
        manager.press("Přijmout všechny bez výhrad")
        assert "Přijato: 1." in manager.text
    with manager.step("begin the round"):
        manager.open_season()
        assert manager.column(1) == ["čeká na odečty"] * 15
        manager.press("Zadat odečty")
        assert len(pages_of(manager.download("Vytisknout pro všechny domy"))) == 15
    for house in HOUSES:
        values = {flat: 100 + 10 * flat for flat in flats_of(house)}
        with manager.step("round", house):
            for flat, value in ({2: 140, 3: 145, 4: 185} if house == 1 else values).items():
                manager.type_reading(serial(house, flat), value)
            if house != HOUSES[-1]:
                manager.press("Další dům")


def write_first_plan(manager):
    with manager.step("first plan"):
        manager.open_season()
        manager.press("Založit podklady", manager.main.get_by_role("table"))
        manager.press("Pokračovat")
        for name, key, allocation in (
            ("Voda", "voda", "studená voda"),
            ("Úklid", "uklid", "podlahová plocha"),
        ):
            manager.press("Přidat službu")
            manager.press("Poměrem")
            manager.fill("Název", name)
            manager.fill("Označení", key)
            manager.choose("Klíč rozúčtování", allocation)
            if key == "voda":
                manager.unfold("Druhy jednotek, které službu platí")
                manager.tick("byty")
                manager.tick("nebytové prostory")
            manager.press("Uložit")
        manager.press("Období a poskytovatel")
        manager.choose("Všechny jednotky", "Poslednímu vlastníkovi za celé období")
        manager.press("Uložit")


def complete_plans(manager):
    with manager.step("plans"):
        manager.open_season()
        manager.choose("Pokud žádné nemá, z podkladů domu", "Lipová 1")
        assert manager.season_step("Založit podklady") == {"hotovo": 14, "beze změny": 1}
        manager.press("Zpět na sezónu")
        manager.press("Sdělení a nové zálohy")
        manager.fill("Sdělení správce", "Děkujeme za včasné platby.")
        manager.tick("Navrhnout ve vyúčtování nové měsíční zálohy")
        manager.fill("Očekávaná změna nákladů", 20)
        manager.fill("Důvod", "Voda i úklid zdražují.")
        manager.press("Uložit")
        manager.press("Poskytovatelé služeb")

        def group(name):
            return manager.main.get_by_role("group", name=name, exact=True)

        manager.fill("Název", "Bytové družstvo Lipová", group("Všechny domy"))
        manager.fill("Bankovní účet", "19-2000145399/0800", group("Všechny domy"))
        manager.fill("Název", "SVJ Lipová 1", group("Lipová 1"))
        manager.press("Uložit")
        assert "Změněno podkladů: 15." in manager.text


def issue_and_deliver(manager, mailbox):
    """Returns the pages of the print file."""
    with manager.step("issue"):
        assert manager.season_step("Zapsat jako zaplacené") == {"hotovo": 14, "beze změny": 1}
        manager.press("Zpět na sezónu")
        assert manager.season_step("Vytvořit koncepty") == {"hotovo": 15}
        manager.press("Zpět na sezónu")
        manager.unfold("Pokračovat k vydání")
        assert manager.season_step("Vydat koncepty") == {"hotovo": 15}, manager.text
        manager.press("Zpět na sezónu")
    with manager.step("deliver"):
        assert manager.season_step("Rozeslat e-mailem") == {"hotovo": 15}
        manager.press("Zpět na sezónu")

        def mailed():
            manager.page.reload()
            return sum(int(cell.split()[0]) for cell in manager.column(4))

        eventually(lambda: len(statement_mails(mailbox)) == BY_MAIL, 120)
        eventually(lambda: mailed() == BY_MAIL, 120)
        assert manager.season_step("Připravit tisk") == {"hotovo": 15}
        printed = pages_of(manager.download("Stáhnout tiskový soubor"))
        manager.press("Zpět na sezónu")
        assert manager.season_step("Zapsat doručení") == {"hotovo": 15}
        manager.press("Zpět na sezónu")
    assert manager.column(1) == ["doručeno"] * 15
    return printed


def statement_mails(mailbox):
    return [mail for mail in mailbox.messages if list(mail.iter_attachments())]


def answer_objection(manager, alena, mailbox):
    alena.menu("Vyúčtování")
    alena.press("Lhůty a námitky")
    alena.fill("Co je špatně nebo které podklady chcete vidět", "Garáž se neuklízí.")
    alena.press("Odeslat")
    with manager.step("objection"):
        manager.open_season()
        manager.press(re.compile("Námitky, které čekají"))
        manager.press("Alena Malá")
        manager.fill("Naše odpověď", "Úklid se podle stanov dělí i na garáže.")
        manager.press("Odpovědět")
    eventually(lambda: any("podle stanov" in text_of(mail) for mail in mailbox.to("alena")), 120)
    alena.page.reload()
    assert "podle stanov" in alena.text


def export_results(manager):
    with manager.step("export"):
        manager.open_season()
        manager.press("Export výsledků")
        content = manager.download("Stáhnout jako CSV").decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(content), delimiter=";"))


def money(text):
    return Decimal(text.replace(",", "."))


def adopt_advances(manager):
    """Returns the day from which they hold."""
    with manager.step("new advances"):
        manager.open_season()
        assert manager.season_step("Předepsat navržené zálohy") == {"hotovo": 15}
    month, year = re.search(r"předepsány od 1\. (\d+)\. (\d+)", manager.text).groups()
    return date(int(year), int(month), 1)


def assert_amounts(results):
    found = {
        row["ID plátce"]: (money(row["Náklady"]), money(row["Zaplacené zálohy"])) for row in results
    }
    # In the first house water costs 100 a m³, and cleaning 20 a m². Emil has the last 92 days.
    emils = round(Decimal(70 * 20) * 92 / date(YEAR, 12, 31).timetuple().tm_yday, 2)
    assert {payer: both for payer, both in found.items() if "-" not in payer} == {
        # 12 m³ on the old meter and 18 on the new one; the flat and the garage.
        "alena": ((12 + 18) * 100 + (50 + 20) * 20, 6000),
        # With the seller's half of the year, and the seller's advances.
        "cyril": (40 * 100 + 60 * 20, 6000),
        "dana": (30 * 100 + 70 * 20 - emils, 9 * 500),
        "emil": (15 * 100 + emils, 3 * 500),
        "obchod": (85 * 100 + 100 * 20, 4000),
    }
    for house in HOUSES:
        own = [money(row["Náklady"]) for row in results if row["ID domu"] == f"D{house}"]
        assert sum(own) == sum(invoiced(house))
    for house, count in FLATS.items():
        water, cleaning = invoiced(house)
        for flat in flats_of(house):
            cost, paid = found[f"o{house}-{flat}"]
            share = water * flat / sum(flats_of(house)) + cleaning / count
            # Each of the two services is rounded to a hundredth.
            assert abs(cost - share) < Decimal("0.02") and paid == 6000


def assert_no_step_for_each_flat(actions):
    """Houses of two flats and of eight take the same. All else is done once, for all."""
    assert {actions["prescribe", house] for house in (1, 2, 15)} == {5}
    assert [actions["round", house] for house in HOUSES] == [1] * 14 + [0]
    assert {step[0]: count for step, count in actions.items() if len(step) == 1} == {
        "upload": 4,
        "invite": 5,
        "move": 8,
        "advances": 6,
        "debtor": 3,
        "work list": 7,
        "own readings": 3,
        "begin the round": 3,
        "invoices": 5,
        "first plan": 21,
        "plans": 15,
        "issue": 7,
        "deliver": 7,
        "objection": 5,
        "export": 3,
        "new advances": 2,
    }


def test_fifteen_houses_from_the_reading_round_to_an_answered_objection(
    cemhub, server, mailbox, visit
):
    address = f'public_url = "http://127.0.0.1:{server.port}"'
    server.start(f'language = "cs"\n{mailbox.start().table()}', f"rate = 10000\n{address}")
    cemhub.user("milan", "manager", "--edit")
    manager = Person(visit(server, "milan", locale="cs-CZ"))

    with manager.step("upload"):
        manager.menu("Nahrání dat")
        manager.upload_tables(site_tables())
    alena = invite(manager, mailbox, lambda: Person(visit(server, locale="cs-CZ", width=390)))
    record_move(manager)
    prescribe_advances(manager)
    replace_meter(manager)
    read_meters(manager, alena)
    with manager.step("invoices"):
        manager.open_season()
        manager.press("Nahrát faktury")
        manager.upload_tables({"faktury": invoices()})
    write_first_plan(manager)
    complete_plans(manager)
    printed = issue_and_deliver(manager, mailbox)
    answer_objection(manager, alena, mailbox)
    results = export_results(manager)
    first = adopt_advances(manager)

    assert_amounts(results)
    [cyril] = (page for page in printed if "Cyril Nový" in page and "Strana 1 z" in page)
    assert all(text in cyril for text in ("SVJ Lipová 1", "Děkujeme", "5 200,00", "800,00"))
    on_paper = [page for page in printed if "Strana 1 z" in page]
    assert len(on_paper) + BY_MAIL == len(results)
    assert sum("Bytové družstvo Lipová" in page for page in on_paper) == len(FLATS)
    # A fifth more than a twelfth of 3,000 for water and 1,400 for cleaning, in place of the 500.
    month = "--from", str(first), "--to", str(next_month(first) - ONE_DAY)
    assert cemhub.json("advances", "list", "D1", *month)[0]["prescribed"] == "440.00"
    assert_no_step_for_each_flat(manager.actions)
