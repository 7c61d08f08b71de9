"""The tables: their columns, and the words for them in English and Czech."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from hub import HubError, Text

CellType = Literal[
    "id",
    "text",
    "word",
    "number",
    "money",
    "knp",
    "day",
    "time",
    "yearly",
    "yes_no",
    "secret",
    "radio",
]

_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Text without its case, accents and punctuation: "Platí od" is "plati_od"."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "_".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def bare(heading: str) -> str:
    """A folded heading without a remark in brackets."""
    return fold(_BRACKETED.sub("", heading))


def remarks(heading: str) -> list[str]:
    """What may be a unit in a heading such as "Use (kWh)" or "Messwert in kWh"."""
    return [*_BRACKETED.findall(heading), *re.findall(r"\s(?:in|v|ve)\s(\S+)$", heading)]


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    type: CellType
    czech: str
    # Other headings that people give it.
    also: str = ""
    required: bool = False
    # A word column's own values, each with other words for it. By default they are `WORDS`.
    values: tuple[tuple[str, str], ...] = ()

    def word(self, text: str) -> str:
        """The hub's word for what a cell says."""
        own = {other: word for word, others in self.values for other in others.split()}
        return (own or WORDS).get(fold(text), fold(text) or text)


_TITLES = {
    "places": Text("places"),
    "meters": Text("meters"),
    "occupants": Text("occupants"),
    "heating_days": Text("heating_days"),
    "advances": Text("advances"),
    "invoices": Text("invoices"),
    "readings": Text("readings"),
    "swaps": Text("swaps"),
}


@dataclass(frozen=True)
class Table:
    name: str
    czech: str
    columns: tuple[Column, ...]
    # Its required columns need their headings, but not a value in each row.
    may_be_unfilled: bool = False

    @property
    def title(self) -> Text | str:
        return _TITLES.get(self.name, self.name)

    @cached_property
    def by_heading(self) -> dict[str, Column]:
        return {
            spelling: column
            for column in self.columns
            for heading in (column.name, column.czech, *column.also.split())
            for spelling in (fold(heading), fold(heading).replace("_", ""))
        }

    @cached_property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]


DELETE = Column("delete", "yes_no", "smazat", "odstranit")

_USES = (
    ("flat", "byt apartment"),
    ("commercial", "nebytovy_prostor nebytova_jednotka nebytovy provozovna obchod kancelar shop"),
    ("garage", "garaz garazove_stani"),
    ("cellar", "sklep"),
    ("common", "spolecne_casti spolecne_prostory spolecna_cast spolecne common_parts"),
)
_OCCUPANT_ROLES = (
    ("payer", "platce najemce najemnik tenant"),
    ("owner", "vlastnik majitel"),
    ("resident", "bydlici obyvatel podnajemce podnajemnik"),
)
_DELIVERIES = (("email", "e_mail e_mailem emailem mail"), ("paper", "papir postou na_papire"))

PLACES = Table(
    "places",
    "mista",
    (
        Column("id", "id", "označení", "kod cislo identifikator misto id_mista", required=True),
        Column("kind", "word", "druh", "typ type druh_mista typ_mista", required=True),
        Column("parent", "id", "nadřazené místo", "nadrazene nadrazeny nadrazena rodic patri_do"),
        Column("name", "text", "název", "jmeno"),
        Column("address", "text", "adresa"),
        Column("external_id", "id", "externí označení", "externi_id externi_kod"),
        Column("valid_from", "day", "platí od", "platnost_od platne_od od from"),
        Column("area", "number", "plocha", "podlahova_plocha vymera floor_area area_m2 plocha_m2"),
        Column(
            "chargeable_area", "number", "započitatelná plocha", "zapocitatelna_podlahova_plocha"
        ),
        Column("height", "number", "výška", "vyska_stropu svetla_vyska"),
        Column("coef_use", "number", "koeficient využití", "koef_vyuziti koeficient_uziti"),
        Column("coef_position", "number", "koeficient polohy", "koef_polohy polohovy_koeficient"),
        Column("coef_individual", "number", "individuální koeficient", "koeficient_individualni"),
        Column("unmeasured", "knp", "neměřené místnosti", "nemerene nemerene_prostory knp"),
        Column("timezone", "text", "časové pásmo", "time_zone casova_zona"),
        Column("outdoor", "id", "venkovní čidlo", "venkovni venkovni_teplomer"),
        Column("outdoor_backup", "id", "záložní venkovní čidlo", "zalozni_cidlo zalozni_teplomer"),
        Column("heating_meter", "id", "měřidlo vytápění"),
        Column("use", "word", "způsob využití", "vyuziti ucel", values=_USES),
        DELETE,
    ),
)
_VERIFIED = "year_of_verification rok_cejchu"
_SEAL = "seals seal_number seal_numbers plomby cislo_plomby cisla_plomb"
METERS = Table(
    "meters",
    "meridla",
    (
        Column("id", "id", "označení", "kod cislo meridlo meric cislo_meridla meter", True),
        Column("place", "id", "místo", "umisteni", required=True),
        Column("medium", "word", "médium", "velicina komodita", required=True),
        Column("unit", "text", "jednotka", "merna_jednotka mj"),
        Column("kind", "word", "druh", "typ"),
        Column("role", "word", "role"),
        Column("serial", "id", "výrobní číslo", "seriove_cislo serial_number"),
        Column("factor", "number", "koeficient", "faktor nasobitel prepocet konstanta"),
        Column("offset", "number", "korekce", "posun"),
        Column("installed", "time", "montáž", "instalace instalovano osazeno datum_montaze"),
        Column("initial", "number", "počáteční stav", "pocatecni pocatecni_hodnota"),
        Column("removed", "time", "demontáž", "demontovano odebrano datum_demontaze"),
        Column("final", "number", "konečný stav", "konecny koncovy_stav konecna_hodnota"),
        Column("rollover", "number", "přetočení", "preteceni"),
        Column("reset", "yearly", "nulování", "den_nulovani"),
        Column("device", "id", "zařízení"),
        Column("field", "text", "pole"),
        Column("model", "text", "model"),
        Column("key", "secret", "klíč", "aes_key aes_klic"),
        Column("pulse_weight", "number", "váha impulzu", "vaha_impulsu"),
        Column("pulse_start", "number", "počátek impulzů", "pocatek_impulsu"),
        Column("verified", "text", "rok ověření", _VERIFIED),
        Column("construction", "word", "konstrukce"),
        Column("seal", "id", "plomba", _SEAL),
        Column("verified_until", "day", "ověření do", "overeno_do"),
        Column("battery_until", "day", "baterie do"),
        Column("warranty_until", "day", "záruka do"),
        Column("plausible_min", "number", "věrohodné minimum"),
        Column("plausible_max", "number", "věrohodné maximum"),
        DELETE,
    ),
)
OCCUPANTS = Table(
    "occupants",
    "uzivatele",
    (
        Column("id", "id", "označení", "kod cislo identifikator uzivatel occupant", True),
        Column("unit", "id", "jednotka", "byt flat", required=True),
        Column("name", "text", "jméno", "nazev jmeno_a_prijmeni", required=True),
        Column("from", "day", "od", "plati_od datum_od", required=True),
        Column("to", "day", "do", "plati_do datum_do until"),
        Column("persons", "number", "počet osob", "osoby osob"),
        Column("email", "text", "e-mail", "mail"),
        Column("address", "text", "adresa", "dorucovaci_adresa"),
        Column("role", "word", "role", values=_OCCUPANT_ROLES),
        Column("billed_with", "id", "vyúčtovat s", "uctovat_s spolecne_s"),
        Column("phone", "id", "telefon", "tel mobil telephone"),
        Column("company_number", "id", "IČO", "ic"),
        Column("tax_number", "id", "DIČ", "vat_number"),
        Column("bank_account", "id", "bankovní účet", "cislo_uctu ucet iban"),
        Column("variable_symbol", "id", "variabilní symbol", "vs var_symbol"),
        Column("delivery", "word", "doručování", "doruceni", values=_DELIVERIES),
        DELETE,
    ),
)
HEATING_DAYS = Table(
    "heating_days",
    "topne_dny",
    (
        Column("building", "id", "budova", "dum objekt", required=True),
        Column("from", "day", "od", "datum_od", required=True),
        Column("to", "day", "do", "datum_do", required=True),
        Column("heating", "yes_no", "topí se", "topeni vytapeni topi topny_den topeno", True),
        DELETE,
    ),
)
ADVANCES = Table(
    "advances",
    "zalohy",
    (
        Column("occupant", "id", "uživatel", "najemce najemnik platce obyvatel prijemce", True),
        Column("service", "id", "služba"),
        Column("date", "day", "datum", "den", required=True),
        Column("amount", "money", "částka", "zaloha", required=True),
        Column("kind", "word", "druh", "druh_zalohy"),
        DELETE,
    ),
)
INVOICES = Table(
    "invoices",
    "faktury",
    (
        Column("building", "id", "budova", "dum objekt", required=True),
        Column("service", "id", "služba", required=True),
        Column("supplier", "text", "dodavatel", required=True),
        Column(
            "number", "id", "číslo faktury", "cislo faktura doklad invoice invoice_number", True
        ),
        Column("from", "day", "od", "obdobi_od datum_od", required=True),
        Column("to", "day", "do", "obdobi_do datum_do", required=True),
        Column(
            "amount", "money", "částka", "castka_s_dph celkem celkem_s_dph amount_with_vat", True
        ),
        Column("currency", "text", "měna"),
        Column("quantity", "number", "množství", "spotreba"),
        Column("unit", "text", "jednotka", "merna_jednotka mj"),
        DELETE,
    ),
)
READINGS = Table(
    "readings",
    "odecty",
    (
        Column("meter", "id", "měřidlo", "meric cislo_meridla id_meridla meter_id", True),
        Column(
            "time",
            "time",
            "čas",
            "date datum den timestamp date_time datum_a_cas datum_odectu cas_odectu",
            required=True,
        ),
        Column("value", "number", "hodnota", "stav odecet reading stav_meridla", required=True),
        Column("unit", "text", "jednotka", "merna_jednotka mj"),
    ),
)
# A fitter's work list. Its rows are filled in only where a meter was replaced.
SWAPS = Table(
    "swaps",
    "vymeny",
    (
        Column("meter", "id", "měřidlo", "meter_id id_meridla"),
        Column("flat", "text", "jednotka a místnost", "unit_and_room byt mistnost"),
        Column("medium", "text", "médium"),
        Column("unit", "text", "měrná jednotka", "unit_of_measure jednotka mj"),
        Column(
            "old_serial",
            "id",
            "původní výrobní číslo",
            "old_serial_number old_number puvodni_cislo stare_cislo stare_vyrobni_cislo",
            True,
        ),
        Column("date", "time", "datum", "date_of_swap datum_vymeny time", True),
        Column("final", "number", "konečný stav", "final_reading old_value stary_stav", True),
        Column(
            "new_serial",
            "id",
            "nové výrobní číslo",
            "new_serial_number new_number nove_cislo",
            True,
        ),
        Column("initial", "number", "počáteční stav", "first_reading new_value novy_stav", True),
        Column("seal", "id", "plomba", _SEAL),
        Column("verified", "text", "rok ověření", f"{_VERIFIED} verification overeni cejch"),
        Column("construction", "word", "konstrukce"),
        Column("device", "radio", "rádiová adresa", "radio radio_address radio_id zarizeni"),
        Column("key", "secret", "klíč", "encryption_key sifrovaci_klic aes_key aes_klic"),
    ),
    may_be_unfilled=True,
)
TABLES = (PLACES, METERS, OCCUPANTS, HEATING_DAYS, ADVANCES, INVOICES, READINGS, SWAPS)

# Other parties' layouts, which have readers of their own.
ELVACO = Table(
    "elvaco",
    "elvaco",
    tuple(
        Column(name, "text", name, required=True)
        for name in ("serial_number", "device_identification", "created")
    ),
)
CEZ = Table("cez", "cez", (Column("datum", "time", "datum", required=True),))

_WORDS = {
    "building": "budova dum objekt",
    "section": "sekce vchod",
    "floor": "podlazi patro",
    "unit": "jednotka byt flat nebytovy_prostor",
    "room": "mistnost pokoj",
    "cold_water": "studena_voda sv",
    "hot_water": "tepla_voda tv tuv",
    "heat": "teplo",
    "hca": "indikator itn rtn",
    "gas": "plyn",
    "electricity": "elektrina",
    "temperature": "teplota",
    "humidity": "vlhkost",
    "pressure": "tlak",
    "flow": "prutok",
    "voltage": "napeti",
    "current": "proud",
    "contact": "kontakt",
    "counter": "citac pocitadlo",
    "interval": "souctove intervalove",
    "gauge": "cidlo okamzite",
    "binary": "binarni dvoustavove",
    "mechanical": "mechanicky mechanicke mechanicka",
    "static": "staticky staticke staticka ultrazvukovy ultrazvukove ultrasonic",
    "main": "hlavni patni",
    "sub": "podruzne podruzny",
    "paid": "zaplaceno zaplacena uhrazeno uhrazena uhrada platba",
    "prescribed": "predepsano predepsana predpis",
}
# The hub's word for a kind, a medium or a role, by its folded Czech.
WORDS = {other: word for word, others in _WORDS.items() for other in others.split()}

YES_NO = {
    **dict.fromkeys(("yes", "y", "true", "1", "ano", "a", "pravda"), True),
    **dict.fromkeys(("no", "n", "false", "0", "ne", "nepravda"), False),
}
STATES = {
    **YES_NO,
    **dict.fromkeys(("on", "open", "zapnuto", "otevřeno"), True),
    **dict.fromkeys(("off", "closed", "vypnuto", "zavřeno"), False),
}


def in_column(heading: str, cause: Text) -> Text:
    return Text("{name}: {cause}", name=heading, cause=cause)


def cause_of(error: ValueError) -> Text:
    """The `Text` that it was raised with."""
    return HubError(*error.args).text


def quoted_name(name: str) -> Text:
    """A required column's name, which the catalogue has as its heading in the blank tables."""
    return Text(f"'{name}'")
