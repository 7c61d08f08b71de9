"""One login with rights at several customers."""

import pytest

from hub import Access, HttpError
from hub.admin.erasure import erase_customer
from hub.auth.tokens import bearer_of
from tests.command_line import CommandLine


def grant(estate, *options):
    estate.cemhub("--customer", "south", "user", "grant", "boss", *options)


def test_rights_are_for_each_customer(estate):
    grant(estate, "--building", "B")
    north, south = estate.as_("boss", "north"), estate.as_("boss", "south")
    assert (north.buildings(), north.may_edit) == (["A", "B"], True)
    assert (south.buildings(), south.may_edit) == (["B"], False)
    with pytest.raises(HttpError, match="name one"):
        estate.as_("boss").buildings()
    assert "--customer" in estate.cemhub.refuses("user", "change", "boss", "--read-only")
    estate.cemhub("--customer", "south", "user", "change", "boss", "--edit")
    assert estate.as_("boss", "south").may_edit
    assert estate.as_("boss", "north").buildings() == ["A", "B"]
    estate.cemhub("--customer", "north", "user", "revoke", "boss")
    assert estate.as_("boss").buildings() == ["B"]
    assert "only customer" in estate.cemhub.refuses("--customer", "south", "user", "revoke", "boss")


def test_a_token_never_slips_to_another_customer(estate):
    def customers(token):
        found = bearer_of(estate.store, token, "api")
        return found and Access(estate.hub, found[0], "read").customers()

    tokens = [estate.cemhub.json("token", "add", "boss")["token"]]
    grant(estate)
    for named in ([], ["--customer", "south"]):
        tokens.append(estate.cemhub.json(*named, "token", "add", "boss")["token"])
    assert list(map(customers, tokens)) == [["north"], ["north", "south"], ["south"]]
    estate.cemhub("--customer", "north", "user", "revoke", "boss")
    assert list(map(customers, tokens)) == [None, ["south"], ["south"]]


def test_an_export_and_an_erasure_leave_the_other_customer_whole(estate, tmp_path):
    grant(estate, "--building", "B")
    estate.cemhub("--customer", "south", "export", tmp_path / "south")
    elsewhere = CommandLine(tmp_path / "elsewhere")
    elsewhere("--customer", "south", "import", tmp_path / "south")
    [boss] = (one for one in elsewhere.json("user", "list") if one["name"] == "boss")
    assert (boss["buildings"], boss["can_edit"], boss["other_grants"]) == (["B"], False, [])
    erase_customer(estate.hub.for_customer("north"))
    assert [user.name for user in estate.store.accounts.users()] == ["boss", "rival"]
    assert (estate.as_("boss").customers(), estate.as_("boss").buildings()) == (["south"], ["B"])
