"""A hub that strangers share, with a marker in all that is somebody's own.

Customer "acme" has the buildings HOME and QQB, which lends HOME its outdoor sensor. In HOME's flat
FLAT the occupant ME follows PPOLD, and PPNEXT lives next door. Customer "zzrival" has ZZB, and
also a building and a meter with the same ids as acme's.
"""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from hub import Hub, Text
from hub.auth.tokens import issue_token
from hub.auth.users import add_user
from hub.billing import invoices
from hub.billing import plan_loading as billing
from hub.billing.runs import lifecycle
from hub.model.accounts import Actor, User
from hub.model.alarms import Alarm
from hub.model.invoices import Invoice

KEY = "c0ffee00c0ffee00c0ffee00c0ffee00"
# Text and figures that only the other customer, the other building and the other people have.
RIVALS = ("zz", "999111", "999222", "99933", "99999999")
OTHER_BUILDING = ("qq", "888111", "888222", "88833", "88888888")
OTHER_PEOPLE = ("ppold", "ppnext", "ppflat", "ppwater", "777111", "777222", "777444", "77755")

USERS = {
    "operator": User("operator", "operator"),
    "owner": User("owner", "manager", "acme", can_edit=True),
    "editor": User("editor", "manager", "acme", ("HOME",), can_edit=True),
    "reader": User("reader", "manager", "acme", ("HOME",)),
    "occupant": User("occupant", "occupant", "acme", occupant="ME"),
    "zzboss": User("zzboss", "manager", "zzrival", can_edit=True),
}
PRICES = 'name = "{}"\nunit = "m3"\n[[prices]]\nfrom = 2025-01-01\nvat_percent = 0\nprice = {}\n'


def plan(building="HOME", service='cost = 1000\nkey = "area"', more=""):
    head = f'building = "{building}"\nfrom = 2025-01-01\nto = 2025-01-31\n{more}\n'
    return f'{head}[[service]]\nid = "water"\n{service}\n'


def populate(cemhub):
    """Runs 1 to 3 and invoices 1 to 3 are of HOME, QQB and ZZB. Runs 4 to 6 are their drafts."""
    _load(
        cemhub,
        "acme",
        places="""
            id,kind,parent,name,outdoor,area,height,qqshare
            HOME,building,,Home,OUT,,,
            FLAT,unit,HOME,Flat,,50,,
            ROOM,room,FLAT,Room,,20,2.5,
            PPFLAT,unit,HOME,PPFLAT name,,70,,
            QQB,building,,QQ house,OUT,,,
            QQFLAT,unit,QQB,QQ flat,,60,,1
        """,
        meters=f"""
            id,place,medium,role,device,key
            MAIN,HOME,cold_water,main,,
            WATER,FLAT,cold_water,,wmbus:12345678,{KEY}
            WARMTH,ROOM,temperature,,,
            PPWATER,PPFLAT,cold_water,,,
            OUT,QQB,temperature,,,
            QQWATER,QQFLAT,cold_water,,wmbus:88888888,
        """,
        occupants="""
            id,unit,name,from,to
            PPOLD,FLAT,PPOLD name,2024-01-01,2025-01-10
            ME,FLAT,Me,2025-01-11,
            PPNEXT,PPFLAT,PPNEXT name,2024-01-01,
            QQMAN,QQFLAT,QQ name,2024-01-01,
        """,
        advances="occupant,service,date,amount\nPPNEXT,water,2025-01-05,77755\nME,water,2025-01-15,5\n",
        heating_days="building,from,to,heating\nHOME,2025-01-01,2025-01-31,yes\n",
        readings="""
            meter,time,value
            MAIN,2025-01-01,0
            MAIN,2025-02-01,200
            WATER,2025-01-01,777444
            WATER,2025-01-11,777500
            WATER,2025-01-20,777510
            WATER,2025-02-01,777520
            WARMTH,2025-01-01,20
            OUT,2025-01-01,0
            PPWATER,2025-01-01,777111
            PPWATER,2025-02-01,777222
            QQWATER,2025-01-01,888111
            QQWATER,2025-02-01,888222
        """,
    )
    _load(
        cemhub,
        "zzrival",
        places="""
            id,kind,parent,name,area
            ZZB,building,,ZZ house,
            ZZFLAT,unit,ZZB,ZZ flat,40
            HOME,building,,ZZ home,
        """,
        meters="id,place,medium,device\nZZWATER,ZZFLAT,cold_water,wmbus:99999999\nWATER,HOME,gas,\n",
        occupants="id,unit,name,from\nZZMAN,ZZFLAT,ZZ name,2024-01-01\n",
        readings="""
            meter,time,value
            ZZWATER,2025-01-01,999111
            ZZWATER,2025-02-01,999222
            WATER,2025-01-15,999111
        """,
    )
    cemhub.write("data/tariffs/acme/ours.toml", PRICES.format("Ours", 2))
    cemhub.write("data/tariffs/zzrival/zzlist.toml", PRICES.format("ZZ list", 99933))
    cemhub.write("data/tariffs/zzcommon.toml", PRICES.format("ZZ common", 99933))
    _bill(cemhub)
    _raise_alarms(cemhub)


def _load(cemhub, customer, **tables):
    files = [cemhub.write(f"{customer}/{name}.csv", text) for name, text in tables.items()]
    cemhub("--customer", customer, "import", *files)


def _bill(cemhub):
    costs = [("acme", "HOME", 1000), ("acme", "QQB", 88833), ("zzrival", "ZZB", 99933)]
    days = date(2025, 1, 1), date(2025, 1, 31)
    with Hub(cemhub.data) as whole:
        for issue in (True, False):
            for customer, building, cost in costs:
                hub = whole.for_customer(customer)
                if issue:
                    paper = Invoice(
                        building, "water", f"{building} works", "1", *days, Decimal(cost)
                    )
                    paper = replace(paper, document_name="paper.txt")
                    invoices.add_invoice(hub, paper, building.encode(), author="clerk")
                text = plan(building, f'cost = {cost}\nkey = "area"')
                lifecycle.bill_plan(hub, billing.parse_plan(hub, text), issue=issue, author="clerk")


def _raise_alarms(cemhub):
    """Numbered like the runs. The one in FLAT began before ME came."""
    others = [("acme", "QQB", "QQFLAT", "QQWATER"), ("zzrival", "ZZB", "ZZFLAT", "ZZWATER")]
    troubles = [("acme", "HOME", "PPFLAT", "PPWATER"), *others]
    troubles += [("acme", "HOME", "FLAT", "WATER"), *others]
    second_of_january = 1_735_776_000
    with Hub(cemhub.data) as hub:
        for index, (customer, building, place, meter) in enumerate(troubles):
            text = Text("{marker}", marker="777444" if meter == "WATER" else meter)
            alarm = Alarm(f"planted{index}", meter, text, second_of_january, customer=customer)
            where = {"building": building, "place": place, "meter": meter}
            hub.store.alarms.save(replace(alarm, opened=second_of_january, **where))


def log_in(cemhub, kind="api"):
    """Add USERS, without a rate limit, and return a token of each."""
    tokens = {}
    with Hub(cemhub.data) as hub:
        for name, user in USERS.items():
            stored = hub.store.accounts.named(name)
            stored = stored or add_user(hub.store, replace(user, rate=0), None, Actor("clerk"))
            tokens[name] = issue_token(hub.store, stored, kind, 3600, scope="write")[0]
    return tokens
