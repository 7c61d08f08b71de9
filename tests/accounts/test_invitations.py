"""Inviting occupants, and redeeming their codes."""

import pytest

from hub import HttpError
from hub.accounts.joining import MAX_WRONG_CODES, Joining
from hub.auth.tokens import bearer_of, issue_token
from tests.accounts.estate import codes_in, pages_of

OWNER = "id,unit,name,from,email,role\nOWNER,A2,Petr Majitel,2010-01-01,petr@example.org,owner"


def status(act, *arguments, **options):
    with pytest.raises(HttpError) as refusal:
        act(*arguments, **options)
    return refusal.value.status


def test_all_houses_are_invited_once_by_mail_and_the_rest_by_letter(estate):
    estate.load(OWNER)
    invitations = estate.as_("boss").invitations
    assert invitations.mail() == ["JAN", "BOB"] and invitations.mail() == []
    assert estate.states()["JAN"] == "queued"
    jan, _ = estate.deliver()
    assert jan.to == "jan@example.org" and "Byt 1, Garáž" in jan.body
    [letter] = pages_of(invitations.letters())
    assert "Eva Černá" in letter and status(invitations.letters) == 409
    codes = codes_in(jan.body)[0], codes_in(letter)[0]
    assert not any(code.encode() in estate.cemhub.stored() for code in codes)
    assert estate.join(codes[0]).name.startswith("jan.novak.")
    assert estate.join(codes[1].lower().replace("-", " ").replace("0", "o")).occupant == "EVA"
    assert estate.states() == {
        **{"JAN": "joined", "EVA": "joined", "BOB": "invited"},
        **{"GONE": "uninvited", "OWNER": "uninvited"},
    }
    assert invitations.mail(roles=["payer", "owner"], again=True) == ["OWNER", "BOB"]
    assert set(estate.states("rival").values()) == {"uninvited"}


@pytest.mark.parametrize(
    "end", ["used", "replaced", "expired", "withdrawn", "readdressed", "erased"]
)
def test_a_code_ends(estate, end):
    code = estate.code_for("JAN")
    {
        "used": lambda: estate.join(code),
        "replaced": lambda: estate.code_for("JAN"),
        "expired": lambda: estate.cemhub.sql("UPDATE invitation SET expires = 1"),
        "withdrawn": lambda: estate.as_("boss").invitations.withdraw("JAN"),
        "readdressed": lambda: estate.load(
            "id,unit,name,from,email\nJAN,A1,Ing. Jan Novák,2020-01-01,right@example.org"
        ),
        "erased": lambda: estate.cemhub("--customer", "north", "erase", "JAN", "--yes"),
    }[end]()
    assert status(estate.join, code) == 410


def test_an_owner_who_gets_the_statement_is_invited_with_the_payers(estate):
    estate.load(OWNER)
    estate.load("id,unit,name,from,to\nEVA,A2,Eva Černá,2020-01-01,2020-12-31\n")
    assert estate.as_("boss").invitations.mail("A") == ["JAN", "OWNER"]


def test_a_mail_that_bounces_leaves_no_code_and_gets_a_letter(estate):
    estate.as_("boss").invitations.mail("B")
    [mail] = estate.deliver("no such mailbox")
    assert estate.states()["BOB"] == "failed" and status(estate.join, codes_in(mail.body)[0]) == 410
    assert len(pages_of(estate.as_("boss").invitations.letters("B", without_mail=True))) == 1


def test_guessing_is_throttled_for_that_address_alone(estate):
    code, guesser = estate.code_for("JAN"), Joining(estate.hub, "192.0.2.9")
    assert {status(guesser.offer, f"{n}") for n in range(MAX_WRONG_CODES)} == {410}
    assert status(guesser.offer, code) == 429
    assert estate.join(code).occupant == "JAN"


def test_a_manager_reaches_only_their_own_buildings(estate):
    limited, reader = estate.as_("b-only").invitations, estate.as_("reader").invitations
    assert limited.mail() == ["BOB"] and [one.id for one in limited.all()] == ["BOB"]
    assert status(limited.mail, "A") == status(limited.mail, occupants=["JAN"]) == 404
    assert status(limited.withdraw, "JAN") == 404
    assert status(reader.mail) == status(reader.letters) == status(reader.withdraw, "JAN") == 403
    jan = estate.join(estate.code_for("JAN"))
    assert status(lambda: estate.as_(jan.name).invitations) == 403


def test_a_code_adds_a_flat_to_a_login_and_each_manager_withdraws_only_theirs(estate):
    jan, joining = estate.join(estate.code_for("JAN")), Joining(estate.hub, "192.0.2.1")
    session, _ = issue_token(estate.store, jan, "session", 600, "write")
    offer = joining.offer(estate.code_for("BOB", "rival"))
    assert status(joining.into_login, offer, estate.as_("rival").user) == 403
    joining.into_login(offer, jan)
    assert estate.states("rival")["BOB"] == "joined"
    assert [estate.as_(jan.name, one).buildings() for one in ("north", "south")] == [["A"], ["B"]]
    estate.as_("boss").invitations.withdraw("JAN")
    assert estate.as_(jan.name).customers() == ["south"]
    estate.as_("rival").invitations.withdraw("BOB")
    assert bearer_of(estate.store, session, "session") is None


def test_the_command_writes_no_codes_that_it_cannot_hand_over(estate, tmp_path):
    north = ["--customer", "north", "invitations"]
    estate.cemhub.refuses(*north, "print", "--out", tmp_path / "nowhere" / "letters.pdf")
    assert {one["state"] for one in estate.cemhub.json(*north, "list")} == {"uninvited"}
    estate.cemhub(*north, "print", "A", "--out", tmp_path / "letters.pdf")
    estate.cemhub.refuses(*north, "print", "A", "--out", tmp_path / "letters.pdf")
    assert len(pages_of((tmp_path / "letters.pdf").read_bytes())) == 2
