"""In Chromium, from an empty hub to a reading."""

from tests.operators import KEY, OCCUPANTS, PLACES, RADIO, send, setup_path

NAME = "<script>alert(3)</script>"


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.press("Enter")


def choose_password(page, password, again=None):
    page.get_by_label("New password", exact=True).fill(password)
    page.get_by_label("New password again").fill(again or password)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_from_an_empty_hub_to_a_manager_and_a_reading(cemhub, server, visit):
    server.start(RADIO)
    page = visit(server)
    page.goto(setup_path(server))
    page.get_by_label("User name").fill("olga")
    choose_password(page, "olga password", "another password")
    assert page.locator(".mistake").inner_text() == "The two passwords differ."
    assert page.get_by_label("User name").input_value() == "olga"
    choose_password(page, "olga password")

    press(page, "Add a customer", "link")
    page.get_by_label("Id", exact=True).fill("=1+1")
    page.get_by_label("Customer's name").fill(NAME)
    press(page, "Add the customer")
    assert page.get_by_role("rowheader").inner_text() == NAME
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as CSV").click()
    assert f"{NAME},'=1+1,,0,0" in download.value.path().read_text("utf-8-sig")
    cemhub.load(places=PLACES, occupants=OCCUPANTS)

    press(page, "User accounts", "link")
    press(page, "Add an account", "link")
    page.get_by_label("User name").fill("milan")
    press(page, "Add and invite")
    link = page.get_by_label("Link to set the password").input_value()
    manager = visit(server, width=390)
    manager.goto(link)
    choose_password(manager, "milan password")
    assert manager.get_by_role("link", name="milan").is_visible()
    assert manager.goto("/hub/users").status == 403
    assert manager.goto(link).status == 410

    send(server, "12345678", 10.5, 10.75)
    page.goto("/hub/inbox")
    press(page, "wmbus:12345678", "link")
    assert page.get_by_label("Medium").input_value() == "cold_water"
    page.get_by_label("Location").select_option(label="<script>alert(1)</script> (F1)")
    page.get_by_label("Encryption key").fill(KEY[::-1])
    press(page, "Assign the device")
    assert "This key does not open" in page.locator(".mistake").inner_text()
    assert page.get_by_label("Location").input_value() == "F1"
    page.get_by_label("Encryption key").fill(KEY.upper())
    press(page, "Assign the device")
    assert page.get_by_role("cell").all_inner_texts() == ["10.75", "10.5"]
    assert "<script>alert(1)</script> (F1)" in page.locator(".facts").inner_text()
    assert KEY not in page.content().lower()

    send(server, "12345678", 11)
    page.reload()
    assert page.get_by_role("cell").first.inner_text() == "11"
    press(page, "Assign another device", "link")
    assert page.get_by_text("No device is waiting.").is_visible()

    for tab in ("Health", "API usage", "Audit log", "User accounts", "Customers"):
        press(page, tab, "link")
        assert page.get_by_role("heading", level=1).inner_text() == tab
    press(page, NAME, "link")
    assert page.get_by_role("rowheader").all_inner_texts() == ["<script>alert(2)</script>", "=1+1"]
