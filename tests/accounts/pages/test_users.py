import re

from tests.operators import shown_secret
from tests.visitors import Client

LOCKED_OUT = "This would lock out the last operator who can log in"


def stored(operated, name):
    return next(
        (user for user in operated.cemhub.json("user", "list") if user["name"] == name), None
    )


def test_every_mistake_is_named_and_nothing_is_added(operated, olga):
    answer = olga.post("/hub/users/new", name="two words", email="nobody")
    for mistake in (
        "letters, digits and the signs",
        "is not an e-mail address",
        "Tick either this",
    ):
        assert mistake in answer.text
    assert 'value="two words"' in answer.html
    assert "The name 'MILAN' is taken" in olga.post("/hub/users/new", name="MILAN").text
    answer = olga.post("/hub/users/new?role=occupant", name="lost", occupant="N9")
    assert answer.status == 422
    assert stored(operated, "lost") is None


def test_rights_are_changed_and_an_account_is_removed(operated, olga):
    olga.post("/hub/users/new", name="petra", buildings=["B"])
    wanted = {"customer": "north", "buildings": ["B"], "can_edit": False}
    assert stored(operated, "petra").items() >= wanted.items()
    olga.post("/hub/user?name=petra", everywhere="on", can_edit="on", language="cs")
    wanted = {"buildings": None, "can_edit": True, "language": "cs"}
    assert stored(operated, "petra").items() >= wanted.items()
    olga.post("/hub/user/remove?name=petra")
    assert stored(operated, "petra") is None


def test_a_link_dies_when_the_account_is_disabled_or_gets_another_address(operated, olga):
    link = shown_secret(olga.post("/hub/users/new?role=occupant", name="nina", occupant="N2"))
    assert Client(operated).get(link).status == 200
    olga.post("/hub/user?name=nina", occupant="N2", disabled="on")
    olga.post("/hub/user?name=nina", occupant="N2")
    assert Client(operated).get(link).status == 410
    link = shown_secret(olga.post("/hub/user/link?name=nina"))
    olga.post("/hub/user?name=nina", occupant="N2", email="nina@example.org")
    assert Client(operated).post(link, new="nina password", again="nina password").status == 410


def test_the_last_operator_who_can_log_in_stays(operated, olga):
    link = shown_secret(olga.post("/hub/users/new?role=operator", name="otto"))
    assert LOCKED_OUT in olga.post("/hub/user?name=olga", disabled="on").text
    assert LOCKED_OUT in olga.post("/hub/user/remove?name=olga").text
    assert LOCKED_OUT in olga.post("/hub/usage/limit?name=olga", kind="own", rate="0.01").text
    assert olga.get("/hub/users").address == "/hub/users"
    otto = Client(operated)
    otto.post(link, new="otto password", again="otto password")
    assert otto.post("/hub/user/remove?name=otto").address.startswith("/login")
    assert stored(operated, "otto") is None


def test_a_token_is_shown_once_and_can_be_revoked(operated, olga):
    secret = shown_secret(olga.post("/hub/user/token?name=olga", scope="read", days="30"))
    assert operated.request("/metrics", secret=secret)[0] == 200
    listed = olga.get("/hub/user", name="olga").html
    assert secret not in listed + olga.get("/hub/audit").html
    number = re.search(r'name="number" value="(\d+)"', listed)[1]
    assert olga.post("/hub/user/revoke?name=milan", number=number).status == 404
    olga.post("/hub/user/revoke?name=olga", number=number)
    assert operated.request("/metrics", secret=secret)[0] == 401
