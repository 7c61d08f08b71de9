import io
from datetime import UTC, datetime, timedelta

from pypdf import PdfReader

from tests.managers import FORMULA, SCRIPT, TABLES


def files(**tables):
    return [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": text.encode()}
        for name, text in tables.items()
    ]


def press(page, name):
    """By keyboard."""
    control = page.get_by_role("main").locator("a, button").filter(has_text=name).first
    with page.expect_navigation():
        control.press("Enter")


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return download.value.path().read_bytes()


def test_from_an_empty_hub_to_a_statement(cemhub, server, visit):
    cemhub.user("anna", "manager", "--edit", customer="lipova")
    page = visit(server.start(""), "anna")
    press(page, "Upload files")
    assert downloaded(page, page.get_by_role("link", name="places.csv")).startswith(
        b"\xef\xbb\xbfid,kind,"
    )

    page.get_by_label("Files").set_input_files(
        files(**TABLES | {"readings": TABLES["readings"] + "W7,2024-01-01,1\nW1,never,1\n"})
    )
    press(page, "Show a preview")
    bad = page.get_by_role("table", name="Bad rows").locator("tbody td.numeric")
    assert [line.strip() for line in bad.all_inner_texts()] == ["11", "12"]
    press(page, "Choose other files")
    page.get_by_label("Files").set_input_files(files(**TABLES))
    press(page, "Show a preview")
    assert page.get_by_role("row", name="Readings").inner_text().split() == [
        "Readings",
        "9",
        "0",
        "0",
        "0",
    ]
    assert (
        cemhub.json("import", cemhub.write("p.csv", TABLES["places"]), "--dry-run")["tables"][
            "places"
        ]["new"]
        == 3
    )
    press(page, "Import the files")

    assert page.get_by_role("rowheader").all_inner_texts() == ["Lipová 5", SCRIPT, FORMULA]
    assert f"'{FORMULA},F2".encode() in downloaded(page, page.get_by_role("link", name="CSV"))

    page.get_by_role("link", name="Billing").click()
    press(page, "Bill a new period")
    page.get_by_label("From", exact=True).fill("1/1/2024")
    page.get_by_label("To", exact=True).fill("31/12/2024")
    press(page, "Continue")
    press(page, "Add a service")
    press(page, "In proportion")
    page.get_by_label("Name", exact=True).fill("Water")
    page.get_by_label("Allocation key", exact=True).select_option(label="cold water")
    page.get_by_label("Cost with VAT").fill("four thousand")
    press(page, "Save")
    page.wait_for_selector("#field-cost:focus")
    assert page.get_by_label("Allocation key", exact=True).input_value() == "cold_water"
    page.get_by_label("Cost with VAT").fill("4,000.00")
    for step in (
        "Save",
        "Go on to the check",
        "Make a draft",
        "Go on to issuing",
        "Issue the statements",
    ):
        press(page, step)

    row = page.get_by_role("row").filter(has=page.get_by_role("rowheader", name=FORMULA))
    statement = downloaded(page, row.get_by_role("link", name="Statement as PDF"))
    text = " ".join(PdfReader(io.BytesIO(statement)).pages[0].extract_text().split())
    assert FORMULA in text and "1 000,00" in text and "500,00" in text
    assert downloaded(page, page.get_by_role("link", name="All statements")).startswith(b"%PDF")
    press(page, FORMULA)
    page.get_by_role("heading", name="How it was worked out").wait_for()


def test_the_readings_refresh_themselves_and_say_what_is_stale(portal, manager, visit):
    def hourly(*ages):
        times = (datetime.now(UTC) - timedelta(hours=age) for age in ages)
        return "meter,time,value\n" + "".join(f"R,{time:%FT%TZ},21.5\n" for time in times)

    manager.load(
        meters=f"id,place,medium,device\nR,F2,temperature,nbiot:{manager.name}\n",
        readings=hourly(*range(100, 120)),
    )
    page = visit(portal, manager.name, width=390)
    page.clock.install()
    page.goto("/manage/readings?find=R")
    value = page.get_by_role("cell", name="21.5")
    assert value.evaluate("cell => getComputedStyle(cell).color") == "rgb(173, 42, 32)"
    assert page.get_by_role("cell", name="out of date").is_visible()
    manager.load(readings=hourly(0))
    page.clock.fast_forward(31_000)
    page.get_by_role("cell", name="out of date").wait_for(state="detached")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
