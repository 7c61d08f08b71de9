"""`cemhub bill` with all its files, beside Typst alone making the same PDFs."""

import io
import random
import time
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
import typst
from pypdf import PdfReader

from benchmarks.measure import Result, cost, growth, usage_of_cemhub
from hub import Hub
from hub.billing.delivery.statement_facts import with_statement_facts
from hub.billing.runs.lifecycle import run_bill
from hub_plugins.exports.pdf.commands import BUILT_IN
from hub_plugins.exports.pdf.formatting import Wording
from hub_plugins.exports.pdf.glyphs import STANDARD, fonts, printable
from hub_plugins.exports.pdf.payment import iban
from hub_plugins.exports.pdf.reports import reports
from hub_plugins.exports.pdf.statements import Statements
from tests.command_line import CommandLine

FLATS = 1000
SERVICES = ("heating", "hot-water", "cold-water", "lift", "cleaning")
# The id's ending, the place's, the medium and the most use in a week.
METERS = (
    ("C", "", "cold_water", 2),
    ("W", "", "hot_water", 1),
    ("H1", "R1", "hca", 30),
    ("H2", "R2", "hca", 30),
)
PLAN = """
building = "B"
from = 2025-01-01
to = 2025-12-31
currency = "CZK"
provider = {{ name = "Správa domů", account = "19-2000145399/0800" }}

[[service]]
id = "heating"
cost = {flats}0000
quantity = {flats}0
unit = "GJ"
rule = "cz-heating"
key = "hca"

[[service]]
id = "hot-water"
cost = {flats}000
quantity = {flats}
unit = "GJ"
rule = "cz-hot-water"

[[service]]
id = "cold-water"
cost = {flats}000
key = "cold_water"

[[service]]
id = "lift"
cost = {flats}00
key = "persons"

[[service]]
id = "cleaning"
rate = 55.20
key = "area"
"""


def building(folder: Path, flats: int) -> CommandLine:
    return fill_building(CommandLine(folder / str(flats)), flats)


def fill_building(cemhub: CommandLine, flats: int) -> CommandLine:
    """Four meters a flat, read weekly, and monthly advances that leave some in arrears."""
    chance = random.Random(1)
    weeks = [date(2025, 1, 1) + timedelta(days) for days in (*range(0, 365, 7), 365)]
    tables = {
        "places": ["id,kind,parent,name,area,height", "B,building,,Dlouhá 1,,"],
        "meters": ["id,place,medium"],
        "occupants": ["id,unit,name,from,persons"],
        "heating_days": ["building,from,to,heating", "B,2025-01-01,2025-12-31,yes"],
        "advances": ["occupant,service,date,amount"],
        "readings": ["meter,time,value"],
    }
    for n in range(flats):
        tables["places"].append(f"F{n},unit,B,Byt {n},{chance.uniform(40, 90):.1f},2.6")
        tables["places"] += [f"F{n}R{room},room,F{n},Pokoj {room},18," for room in (1, 2)]
        tables["occupants"].append(f"O{n},F{n},Nájemce {n},2020-01-01,{chance.randint(1, 4)}")
        tables["advances"] += [
            f"O{n},{service},2025-{month:02}-15,265"
            for service in SERVICES
            for month in range(1, 13)
        ]
        for meter, room, medium, most in METERS:
            tables["meters"].append(f"F{n}{meter},F{n}{room},{medium}")
            total, usual = 0.0, chance.uniform(0.2, 1) * most
            for week in weeks:
                total += chance.random() * usual
                tables["readings"].append(f"F{n}{meter},{week},{total:.3f}")
    cemhub.load(**{name: "\n".join(rows) for name, rows in tables.items()})
    cemhub("compact")
    cemhub.write("plan.toml", PLAN.format(flats=flats))
    return cemhub


def worded(cemhub: CommandLine) -> dict[str, list[str]]:
    """The JSON that each template is given, one for each PDF."""
    with Hub(cemhub.data) as hub:
        bill = with_statement_facts(run_bill(hub, 1))
        words = Wording(hub.language(bill.language), bill.currency)
    statements = Statements(bill, words, iban(bill.provider.account))
    document = words.document(bill) | {"logo": None}
    shared = printable(document | statements.shared())
    inputs = {
        "statements.typ": (shared | {"statement": statements.of(payer)} for payer in bill.payers),
        "report.typ": (printable(document | report) for report in reports(bill, words).values()),
    }
    return {name: [orjson.dumps(data).decode() for data in each] for name, each in inputs.items()}


def typeset(template: str, inputs: list[str]) -> list[bytes]:
    compiler = typst.Compiler(BUILT_IN / template, root=BUILT_IN, font_paths=fonts())
    tagged = template == "statements.typ"
    return [
        compiler.compile(sys_inputs={"data": data}, pdf_standards=[STANDARD], pdf_tags=tagged)
        for data in inputs
    ]


def by_typst_alone(inputs: dict[str, list[str]]) -> tuple[float, list[bytes]]:
    """On two threads, as the hub does. It is spared the print file, which the hub joins."""
    statements, start = inputs["statements.typ"], time.process_time()
    half = len(statements) // 2
    with ThreadPoolExecutor(2) as pool:
        jobs = [
            pool.submit(typeset, "statements.typ", statements[:half]),
            pool.submit(typeset, "statements.typ", statements[half:]),
            pool.submit(typeset, "report.typ", inputs["report.typ"]),
        ]
        pdfs = [pdf for job in jobs for pdf in job.result()]
    return time.process_time() - start, pdfs


def check_agreement(out: Path, theirs: list[bytes]) -> None:
    """Every tenth statement and the four reports, by what is drawn on their pages."""

    def drawn(pdf: bytes) -> list[bytes]:
        return [page.get_contents().get_data() for page in PdfReader(io.BytesIO(pdf)).pages]

    with zipfile.ZipFile(out / "statements.zip") as archive:
        ours = [archive.read(name) for name in archive.namelist()]
    ours += [path.read_bytes() for path in sorted(out.glob("s?.pdf"))]
    pairs = list(zip(ours, theirs, strict=True))
    if any(drawn(one) != drawn(other) for one, other in pairs[:-4:10] + pairs[-4:]):
        raise AssertionError("Typst alone made other pages")


def run() -> Iterator[Result]:
    """Ours is the whole process: reading, allocating, wording, typesetting, storing the run."""
    with TemporaryDirectory() as folder:
        small, large = (building(Path(folder), flats) for flats in (FLATS // 10, FLATS))
        usual, ours = (
            usage_of_cemhub(c.data, "bill", c.folder / "plan.toml", "--out", c.folder / "out")
            for c in (small, large)
        )
        theirs, pdfs = by_typst_alone(worded(large))
        check_agreement(large.folder / "out", pdfs)
    work = f"Billing {FLATS:,} flats with all files"
    yield cost(work, "CPU s", ours.cpu_seconds, "Typst alone", theirs, 1.5)
    yield from growth(work, ours, "a tenth", usual, 10)
