"""The forms' safety in a real browser, in Czech and without JavaScript."""

import pytest

from tests.managers import rows
from tests.visitors import Visitor

PLACE = "/manage/place/edit?id=F1&row=first"


@pytest.fixture
def page(browser, portal, manager):
    visitor = Visitor(browser, portal, "cs-CZ", 1100, java_script_enabled=False)
    visitor.log_in(manager.name)
    yield visitor.page
    visitor.page.context.close()


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def test_a_double_click_and_back_shift_the_readings_once(page, manager):
    page.goto("/manage/meter/correct?id=W2&action=range")
    page.fill("[name=first]", "1. 1. 2025")
    page.fill("[name=value]", "1")
    page.fill("[name=reason]", "Chybný odečet")
    press(page, "Zobrazit náhled")
    # Enter shows a preview again, though the confirming button comes first on the page.
    with page.expect_navigation():
        page.press("[name=value]", "Enter")
    page.fill("[name=value]", "100")
    press(page, "Provést změnu")
    assert page.get_by_text("proto je zde náhled nový").is_visible()
    page.get_by_role("button", name="Provést změnu").dblclick(delay=10)
    page.get_by_role("heading", name="W2").wait_for()
    assert manager.json("readings", "W2")[-1]["value"] == 130


def test_back_and_sending_again_adds_a_service_once(page, manager):
    year = {"from": "1/1/2024", "to": "31/12/2024"}
    manager.saves("/manage/plan/new?building=B", start="blank", **year)
    page.goto("/manage/plan/service?building=B&method=key")
    page.fill("[name=name]", "Výtah")
    page.fill("[name=cost]", "24 000")
    page.check("[name=invoices]")
    press(page, "Uložit")
    assert page.get_by_text("Zvolená možnost tento údaj nepoužívá").is_visible()

    page.goto("/manage/plan/service?building=B&method=key")
    page.fill("[name=name]", "Výtah")
    press(page, "Uložit")
    page.go_back()
    page.fill("[name=name]", "Výtah")
    press(page, "Uložit")
    assert page.get_by_role("heading", name="Toto jste už odeslali").is_visible()
    assert len(rows(manager, "/manage/plan?building=B", "services")) == 1
    page.get_by_text("Chci to provést ještě jednou").click()
    press(page, "Provést znovu")
    assert len(rows(manager, "/manage/plan?building=B", "services")) == 2


def test_a_form_outlives_its_session_and_a_change_in_another_tab(page, portal, manager):
    other = page.context.new_page()
    for tab in (page, other):
        tab.goto(PLACE)
    other.fill("[name=area]", "45,5")
    other.fill("[name=height]", "2,6")
    press(other, "Uložit")
    page.fill("[name=name]", "Podkroví")
    page.fill("[name=height]", "3")
    press(page, "Uložit")
    assert page.get_by_text("dříve „40“, nyní „45,5“").is_visible()

    own = f"SELECT number FROM account WHERE name = '{manager.name}'"
    portal.cemhub.sql(f"UPDATE token SET expires = 1 WHERE account = ({own})")
    press(page, "Uložit")
    page.fill("[name=name]", manager.name)
    page.fill("[name=password]", f"{manager.name} password")
    press(page, "Přihlásit se")
    typed = [page.input_value(f"[name={name}]") for name in ("name", "area", "height")]
    assert typed == ["Podkroví", "45,5", "3"]
    press(page, "Uložit")
    assert page.get_by_role("heading", name="Podkroví").is_visible()
