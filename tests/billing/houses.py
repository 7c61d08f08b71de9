"""Tiny buildings, imported and billed through the real command line and plugins."""

from textwrap import dedent

from hub import Hub
from hub.billing.bill import make_bill
from hub.billing.plan_loading import read_plan

SECTIONS = """
id,kind,parent,area
B,building,,
East,section,B,
West,section,B,
F1,unit,East,50
F2,unit,West,50
F3,unit,West,50
"""


class House:
    """Building B in one calendar year. Flat F1 is lived in by O1, and so on."""

    def __init__(self, cemhub, year=2025):
        self.cemhub = cemhub
        self.year = year

    def flats(self, *areas, persons=None, occupied=True):
        rows = [f"F{n},unit,B,{area}" for n, area in enumerate(areas, 1)]
        self.cemhub.load(places="\n".join(["id,kind,parent,area", "B,building,,", *rows]))
        return self.occupants(*(persons or [1] * len(areas))) if occupied else self

    def occupants(self, *persons):
        rows = [f"O{n},F{n},Occupant {n},2010-01-01,{count}" for n, count in enumerate(persons, 1)]
        self.cemhub.load(occupants="\n".join(["id,unit,name,from,persons", *rows]))
        return self

    def meters(self, medium, *uses, main=None):
        """A meter in each flat, named like hca1, that counts from 0. None leaves a flat out."""
        used = {f"{medium}{n}": (f"F{n}", "sub", use) for n, use in enumerate(uses, 1)}
        used[f"{medium}-main"] = ("B", "main", main)
        meters, readings = ["id,place,medium,role"], ["meter,time,value"]
        for meter, (place, role, use) in used.items():
            if use is not None:
                meters.append(f"{meter},{place},{medium},{role}")
                readings += [f"{meter},{self.year}-01-01,0", f"{meter},{self.year + 1}-01-01,{use}"]
        self.cemhub.load(meters="\n".join(meters), readings="\n".join(readings))
        return self

    def load(self, **tables):
        self.cemhub.load(**tables)
        return self

    def without_pdfs(self):
        """Typesetting is most of the time that `cemhub bill` takes."""
        self.cemhub.configure("[plugins.pdf_export]\nenabled = false")
        return self

    def move(self, day_before, day, persons=(1, 1)):
        """O1 leaves F1, and NEW comes."""
        return self.load(
            occupants=f"""
            id,unit,name,from,to,persons
            O1,F1,Occupant 1,2010-01-01,{day_before},{persons[0]}
            NEW,F1,Newcomer,{day},,{persons[1]}
            """
        )

    def plan(self, service, first=None, last=None, head=""):
        """Its service is named "s", and the service's own settings start at line 7."""
        first, last = first or f"{self.year}-01-01", last or f"{self.year}-12-31"
        lines = ['building = "B"', f"from = {first}", f"to = {last}", head, "[[service]]"]
        return self.cemhub.write("plan.toml", "\n".join([*lines, 'id = "s"', dedent(service)]))

    def bill(self, service, **period):
        """The bill before any export, which spares the tests the typesetting."""
        with Hub(self.cemhub.data) as hub:
            return make_bill(hub, read_plan(hub, self.plan(service, **period)))

    def pays(self, service, **period):
        return amounts(self.bill(service, **period))

    def refusal(self, service, **period):
        out = self.cemhub.folder / "refused"
        message = self.cemhub.refuses("bill", self.plan(service, **period), "--out", out)
        assert not out.exists()
        return message


def amounts(bill):
    return {payer: float(amount) for payer, amount in bill.services[0].amounts.items()}


def notes(bill):
    return "\n".join(map(str, bill.services[0].allocation.notes))


def warnings(bill):
    return "\n".join(map(str, bill.warnings))


def steps(bill, payer):
    parts = [part for part in bill.services[0].allocation.parts if payer in part.lines]
    return [str(step) for part in parts for step in part.lines[payer].steps]


def figures(bill, payer=None):
    """By label and unit: the building's, or one payer's."""
    allocation = bill.services[0].allocation
    own = allocation.payer_figures[payer] if payer else allocation.figures
    return {(str(figure.label), figure.unit): figure.value for figure in own}
