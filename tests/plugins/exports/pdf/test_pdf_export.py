import io
import re
import zipfile
from dataclasses import replace
from decimal import Decimal
from unittest.mock import patch

import pytest
import segno
from pypdf import PdfReader

from hub import Chart, Figure, Hub, HubError, Language, Text
from hub.billing.delivery.exporters import render
from hub.model.bills import Provider
from hub_plugins.exports.pdf import exporter
from hub_plugins.exports.pdf.settings import PdfSettings
from tests.sample_bills import AWKWARD_NAMES, sample_bill

ENGLISH = Language("en", {})
REPORTS = ["s1.pdf", "s2.pdf", "s5.pdf", "s8.pdf"]


def export(bill, language=ENGLISH, **options):
    return render(bill, [exporter.PdfExporter(PdfSettings(**options))], language)


def export_statements(bill, language=ENGLISH, **options):
    """Without the four reports, which take longer than a statement or two."""
    with patch.object(exporter, "reports", return_value={}):
        return export(bill, language, **options)


def export_as_configured(cemhub):
    hub = Hub(cemhub.data)
    (configured,) = hub.plugins.answers("register_exporters")["pdf_export"]
    return render(sample_bill(["A"]), [configured], ENGLISH)


def pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def text(content):
    return " ".join(pages(content))


def unzipped(files):
    with zipfile.ZipFile(io.BytesIO(files["statements.zip"])) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def assert_declares_pdf_a(content):
    reader = PdfReader(io.BytesIO(content), strict=True)
    metadata = reader.xmp_metadata.stream.get_data().decode()
    assert "<pdfaid:part>2<" in metadata
    assert f"<xmpTPg:NPages>{len(reader.pages)}<" in metadata
    assert "/OutputIntents" in reader.root_object
    assert "/ID" in reader.trailer


@pytest.fixture(scope="module")
def files():
    return export(sample_bill())


def test_all_files_are_pdf_a(files):
    assert list(files) == ["statements.pdf", "statements.zip", *REPORTS]
    for content in [*map(files.get, ["statements.pdf", *REPORTS]), *unzipped(files).values()]:
        assert_declares_pdf_a(content)


@pytest.mark.parametrize("extra", [0, 1])
def test_a_unit_price_that_is_not_cost_over_units_is_explained(extra):
    bill = sample_bill(["A"])
    service = bill.services[0]
    part = service.allocation.parts[0]
    part = replace(part, kind="consumption", price=part.cost / part.units + extra)
    service = replace(service, allocation=replace(service.allocation, parts=(part,)))
    statements = export_statements(replace(bill, services=(service,)))["statements.pdf"]
    assert ("the units of the others" in text(statements)) == bool(extra)


def test_same_bill_gives_the_same_bytes(files):
    assert export(sample_bill()) == files


def test_statement_shows_the_balance_and_how_it_came_about(files):
    owing, owed, owner = map(text, unzipped(files).values())
    for expected in [
        "Arrears to pay 1,862.72 CZK",
        "24,000.00 143.40 m² 167.364 40.50 6,778.24",
        "* 21.125 8,310.93 At the limit.",
        "Total after offsetting 18,622.72 16,760.00 1,862.72",
        "Average cost 333.33 CZK/m²",
        "Cost before the limit 20,000.00 CZK",
        "Split under the decree.",
        "Variable symbol 070001",
        "QR Platba",
    ]:
        assert expected in owing
    assert "Refund due to you 2,490.00 CZK" in owed
    assert "QR Platba" not in owed
    assert "Owner of the unit" in owner


def test_mailed_statement_holds_only_its_payer(files):
    statements = unzipped(files)
    assert list(statements) == ["F1_001_Najemce-A.pdf", "F2_002_Najemce-B.pdf", "F3_owner.pdf"]
    second = text(statements["F2_002_Najemce-B.pdf"])
    for private in ["Nájemce A", "00W1", "At the limit", "before the limit", "November"]:
        assert private not in second


def test_reports(files):
    assert "Meter W1 was last read in November." in text(files["s1.pdf"])
    assert "103.506 m³ 91.506 m³ 12 m³" in text(files["s1.pdf"])
    assert "Total 74,703.00 44,151.00 2,490.00 33,042.00" in text(files["s2.pdf"])
    assert "averaged over the period 4.00 143.40 143.40" in text(files["s5.pdf"])


def test_s8_shows_what_remains():
    bill = sample_bill()
    heating = replace(bill.services[0], cost=Decimal("60100.50"))
    report = text(export(replace(bill, services=(heating, *bill.services[1:])))["s8.pdf"])
    assert "Total 72,103.50 72,003.00 100.50" in report
    assert "Úklid 2,700.00" in report


def test_rooms_and_a_counter_that_restarted():
    bill = sample_bill(["A"])
    meter = bill.payers[0].devices[0]
    wrapped = replace(meter, first_value=Decimal(990), last_value=Decimal("11.125"))
    room = replace(
        meter, medium="degree_days", first_value=None, factor=2, counted=Decimal("42.25")
    )
    bill = replace(bill, payers=(replace(bill.payers[0], devices=(wrapped, room)),))
    statement = text(export_statements(bill)["statements.pdf"])
    assert "1,000 m³ is added to the difference" in statement
    assert "21.125 2.00 1 * 42.25 Total 42.25" in statement


def test_charts_go_to_their_payer_and_a_notice_is_printed_once():
    bill = sample_bill(["A", "B"])
    bars = (Figure(Text("Now"), Decimal("12.5"), "GJ"), Figure(Text("Then"), Text("unknown")))
    charts = {"001": (Chart(Text("Your heating"), bars),)}
    notices = (Figure(Text("Advice"), "https://example.org/a/long/way/to/some/advice"),)
    services = tuple(
        replace(service, allocation=replace(service.allocation, charts=charts, notices=notices))
        for service in bill.services
    )
    first, second = map(
        text, unzipped(export_statements(replace(bill, services=services))).values()
    )
    assert "Your heating Now 12.5 GJ Then unknown" in first
    assert "Your heating" not in second
    assert second.count("Advice: https://example.org/a/long/way/to/some/advice") == 1


@pytest.mark.parametrize("parts", ["none for the payer", "none at all"])
def test_a_first_service_without_lines_prints_in_a_table_that_breaks(parts):
    bill = sample_bill(["A"], extra_services=25)
    first = bill.services[0]
    kept = [replace(part, lines={}) for part in first.allocation.parts if parts != "none at all"]
    first = replace(first, allocation=replace(first.allocation, parts=tuple(kept)))
    files = export(replace(bill, services=(first, *bill.services[1:])))
    assert "You have no share in this service." in text(files["statements.pdf"])


def test_payer_who_only_paid_advances():
    bill = sample_bill(["A"])
    payer = replace(bill.payers[0], stays=(), devices=())
    (statement,) = map(text, unzipped(export(replace(bill, payers=(payer,)))).values())
    assert "Advances paid" in statement
    assert "Period of use" not in statement


def test_czech(tmp_path):
    statements = text(export(sample_bill(), Hub(tmp_path).language("cs"))["statements.pdf"])
    assert "Nedoplatek k úhradě 1 862,72 Kč" in statements
    assert "Strana 1 z" in statements


def test_any_name_is_printed_as_text():
    files = export(sample_bill(AWKWARD_NAMES))
    printed = text(files["statements.pdf"]).replace(" ", "")
    for name in [*AWKWARD_NAMES[:3], "Byt □ □□"]:
        assert name.replace(" ", "") in printed
    assert all(re.fullmatch(r"\w[\w-]{,90}\.pdf", name, re.ASCII) for name in unzipped(files))


def test_a_very_long_name_is_cut_short_in_the_footer():
    last_page = pages(
        export_statements(sample_bill(["Družstvo " * 53 + "konec"]))["statements.pdf"]
    )[-1]
    assert re.search(r"· [Družstvo ]{100,150}… Issued on", last_page)


def test_a_double_surname_wraps_at_its_hyphen():
    name = "Ing. Bohuslava Nejezchlebová-Skočdopolová"
    assert "Nejezchlebová- Skočdopolová" in text(
        export_statements(sample_bill([name]))["statements.pdf"]
    )


def test_the_print_file_has_the_pages_of_the_mailed_statements(files):
    def drawn(content):
        return [page.get_contents().get_data() for page in PdfReader(io.BytesIO(content)).pages]

    singles = [page for single in unzipped(files).values() for page in drawn(single)]
    assert drawn(files["statements.pdf"]) == singles


def test_file_names_differ_where_ids_barely_do():
    bill = sample_bill(["A"])
    payers = tuple(replace(bill.payers[0], id=payer) for payer in ["a/b", "a:b", "A-B"])
    names = unzipped(export_statements(replace(bill, payers=payers)))
    assert list(names) == ["F1_a-b_A.pdf", "F1_a-b_A_2.pdf", "F1_A-B_A_3.pdf"]


def test_bill_with_next_to_nothing():
    bill = sample_bill(["A"], provider=Provider(), address=None, main_meters=(), warnings=())
    bill = replace(bill, payers=(replace(bill.payers[0], devices=()),))
    statement = text(export(bill)["statements.pdf"])
    assert "Arrears to pay" in statement
    assert "Payment details" not in statement


@pytest.mark.parametrize("duplex", [False, True])
def test_print_run_numbers_each_payers_pages(duplex):
    files = export_statements(sample_bill(list("AB"), extra_services=25), duplex=duplex)
    printed = pages(files["statements.pdf"])
    numbers = [re.findall(r"Page (\d) of 3", page) for page in printed]
    assert numbers == ([["1"], ["2"], ["3"]] + [[]] * duplex) * 2
    assert "Service and part" in printed[1]
    assert_declares_pdf_a(files["statements.pdf"])
    assert len(PdfReader(io.BytesIO(files["statements.pdf"])).outline) == 2
    assert [len(pages(single)) for single in unzipped(files).values()] == [3, 3]


def test_print_file_holds_the_logo_once(tmp_path):
    segno.make("a picture").save(tmp_path / "logo.png")
    printed = export_statements(sample_bill(list("ABC")), logo=tmp_path / "logo.png")[
        "statements.pdf"
    ]
    logos = [image for page in PdfReader(io.BytesIO(printed)).pages for image in _pictures(page)]
    assert (len(logos), len(set(logos))) == (3, 1)


def _pictures(page):
    drawn = page["/Resources"].get("/XObject", {}).values()
    return [each.idnum for each in drawn if each.get_object()["/Subtype"] == "/Image"]


def test_doubtful_account_is_printed_only_without_a_code():
    bill = sample_bill(["A"], provider=Provider(account="123456/0800"))
    with pytest.raises(HubError, match="123456/0800"):
        export_statements(bill)
    statement = text(export_statements(bill, payment_code=False)["statements.pdf"])
    assert "Account 123456/0800" in statement
    assert "QR Platba" not in statement


@pytest.mark.parametrize("name", ["logo.png", "logo.svg"])
def test_logo_beside_the_configuration(cemhub, name):
    cemhub.configure(f'[plugins.pdf_export]\nlogo = "{name}"')
    segno.make("a picture").save(cemhub.data / name)
    assert export_as_configured(cemhub)["s8.pdf"] != export(sample_bill(["A"]))["s8.pdf"]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('logo = "absent.png"', "absent.png is not a file"),
        ('logo = "hub.toml"', "hub.toml is no usable PNG, JPEG or SVG"),
        ('templates = "absent"', "absent is not a folder"),
        ('templates = "."', "holds none of printout.typ"),
    ],
)
def test_wrong_setting_is_named(cemhub, setting, cause):
    cemhub.configure(f"[plugins.pdf_export]\n{setting}")
    assert cause in cemhub.refuses("check")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_templates_are_written_out_and_replaced(cemhub, encoding):
    cemhub.configure('[plugins.pdf_export]\ntemplates = "own"')
    own = cemhub.data / "own"
    cemhub("pdf-templates", own)
    (own / "style.typ").unlink()
    edited = (own / "report.typ").read_text("utf-8") + "\nSchválil výbor"
    (own / "report.typ").write_text(edited, encoding, newline="\r\n")
    assert "already exists" in cemhub.refuses("pdf-templates", own)
    assert "Schválil výbor" in text(export_as_configured(cemhub)["s8.pdf"])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"fine\n#nonsense", ", line 2: unknown variable: nonsense"),
        (b"\n\n#table(", ", line 3: unclosed delimiter"),
        ("\nvýbor".encode("cp1250"), ", line 2: save the template as UTF-8"),
        (b"", ": the template is empty"),
    ],
)
def test_broken_template_is_named_with_its_line(tmp_path, source, cause):
    (tmp_path / "style.typ").write_bytes(source)
    with pytest.raises(HubError, match=re.escape(f"{tmp_path / 'style.typ'}{cause}")):
        export(sample_bill(["A"]), templates=tmp_path)
