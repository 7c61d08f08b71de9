import pytest

from tests.command_line import CommandLine
from tests.servers import HubServer
from tests.visitors import Client

pytestmark = pytest.mark.full


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("entrance"))
    places = cemhub.write("places.csv", "id,kind\nB,building\n")
    for customer in ("north", "south"):
        cemhub("--customer", customer, "import", places)
    for name in ("anna", "bert", "cyril", "dana"):
        cemhub.user(name, "manager", customer="north")
    cemhub.user("olga", "operator")
    server = HubServer(cemhub)
    yield server.start("")
    server.kill()


def test_a_login_leads_back_to_the_page_that_was_asked_for(hub, visit):
    page = visit(hub)
    page.goto("/account")
    page.get_by_label("User name").fill("anna")
    page.get_by_label("Password").fill("wrong")
    page.get_by_role("button", name="Log in").click()
    assert page.get_by_role("alert").inner_text() == "The name or the password is wrong."
    assert page.get_by_label("User name").input_value() == "anna"
    page.get_by_label("Password").fill("anna password")
    page.get_by_role("button", name="Log in").click()
    page.get_by_role("heading", name="Your account").wait_for()


def test_logging_out_ends_the_session_on_the_server(hub):
    client = Client(hub, "anna")
    [session] = [cookie for cookie in client.cookies if cookie.name == "cemhub_session"]
    assert session.has_nonstandard_attr("HttpOnly")
    assert "You have logged out." in client.post("/logout").text
    assert "You have logged out." not in client.get("/login").text
    client.cookies.set_cookie(session)
    assert client.get("/account").address == "/login?next=%2Faccount"


def test_a_form_from_elsewhere_is_refused(hub):
    answer = Client(hub, language="cs").post("/login", name="anna", password="x", csrf="other")
    assert (answer.status, "Platnost formuláře vypršela" in answer.text) == (403, True)


def test_guessing_is_throttled(hub):
    client = Client(hub)
    statuses = [client.post("/login", name="dana", password="guess").status for _ in range(6)]
    assert statuses == [401] * 5 + [429]


def test_a_new_password_ends_the_other_sessions(hub):
    phone, desk = Client(hub, "bert"), Client(hub, "bert")
    wrong = desk.post("/account", old="guess", new="a longer one", again="a longer one")
    assert (wrong.status, "This is not your present password" in wrong.text) == (422, True)
    assert "a longer one" not in wrong.html
    short = desk.post("/account", old="bert password", new="short", again="other").text
    assert "A password has 8 to 1,024 characters." in short and "The two passwords differ." in short
    done = desk.post("/account", old="bert password", new="a longer one", again="a longer one")
    assert (done.address, "has been changed" in done.text) == ("/account", True)
    assert phone.get("/account").address.startswith("/login")


@pytest.mark.parametrize(
    ("accepted", "code"),
    [
        ("cs-CZ,en;q=0.8", "cs"),
        ("de, cs;q=0.5, en-US;q=0.9", "en"),
        ("en;q=0", "cs"),
        (";=,", "cs"),
    ],
)
def test_the_browser_names_the_language(hub, accepted, code):
    assert f'<html lang="{code}">' in Client(hub, language=accepted).get("/login").html


def test_a_chosen_language_is_remembered_with_the_account(hub):
    assert "Váš účet" in Client(hub, "cyril").post("/language", language="cs", next="/account").text
    assert "Váš účet" in Client(hub, "cyril").get("/account").text


def test_an_operator_chooses_a_customer(hub):
    client = Client(hub, "olga")
    assert client.post("/customer", chosen="east").status == 422
    assert '"/customer">south<' in client.post("/customer?next=/account", chosen="south").html
    assert Client(hub, "anna").get("/customer").status == 403


@pytest.mark.parametrize("address", ["/nowhere", "/static/nothing.css", "/nowhere?format=csv"])
def test_an_unknown_address_gets_a_page(hub, address):
    answer = Client(hub).get(address)
    assert (answer.status, "There is no such page" in answer.text) == (404, True)


def test_a_setting_turns_the_portal_off(server):
    server.start("", "portal = false")
    assert server.request("/login")[0] == 404
