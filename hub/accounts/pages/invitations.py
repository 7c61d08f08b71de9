"""The manager's page of occupants' access: who has been invited, and who has come."""

from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote

from hub.accounts.invitations import InvitationService
from hub.accounts.invitees import Invitee, State
from hub.auth.invitation_codes import VALID_DAYS, join_address
from hub.mail.service import MailService
from hub.model.places import OccupantRole
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.buildings import editing_cell, editing_column, one_or_all_buildings
from hub.web.ui.forms import Form
from hub.web.ui.page import Menu, Page, staff_page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone, in_order
from hub.web.ui.urls import url

PATH = "/manage/invitations"

_STATES: dict[State, tuple[Text, Tone]] = {
    "uninvited": (Text("Not invited"), "plain"),
    "queued": (Text("The mail is on its way"), "plain"),
    "failed": (Text("The mail was not delivered"), "bad"),
    "invited": (Text("Invited"), "warning"),
    "expired": (Text("The code has expired"), "bad"),
    "joined": (Text("Has an account"), "good"),
}
_ROLES: dict[OccupantRole, Text] = {
    "payer": Text("Those who get the statement"),
    "owner": Text("Owners of let units"),
    "resident": Text("Other residents"),
}
_WAYS = {
    "mail": Text("By e-mail, those who have one"),
    "rest": Text("By letter, those without e-mail"),
    "paper": Text("By letter, everybody"),
}
_CHANNELS = {"email": Text("by e-mail"), "paper": Text("by letter")}


def invitations(page: Page) -> Reply:
    service, (building, names) = InvitationService(page.access), one_or_all_buildings(page)
    mails = MailService(page.access).is_configured
    ways = _WAYS if mails else {"paper": _WAYS["paper"]}
    form = Form(page, defaults={"way": next(iter(ways)), "roles": ["payer"]})
    way, again = form.choice("way", ways), form.given("again")
    if not (roles := [role for role in _ROLES if role in form.all("roles")]):
        form.reject("roles", Text("Choose one of the options."))
    if form.valid:
        with form.refusals():
            if way != "mail":
                letters = service.letters(
                    building, roles=roles, again=again, without_mail=way == "rest"
                )
                return page.download(f"{page.say(Text('invitations'))}.pdf", letters)
            count = len(service.mail(building, roles=roles, again=again))
            told = Text("Invitations on their way: {count}.", count=count)
            return page.redirect(page.here(), told, tone="good" if count else "warning")
    people = service.all(building)
    return page.render(
        "accounts/invitations.html",
        form=form,
        house=building and names[building],
        has_several=len(names) > 1,
        table=_people(page, people) if building else _houses(names, people),
        ways=ways.items(),
        roles=_ROLES.items(),
        days=VALID_DAYS,
        lacks_address=page.access._hub.config.settings.http.public_url is None,
        address=join_address(page.access._hub),
    )


def _houses(names: dict[str, str], people: Sequence[Invitee]) -> Table:
    # Other owners and residents count only once they are invited.
    present = [one for one in people if not one.has_left and (one.pays or one.state != "uninvited")]
    states = Counter((one.building, one.state) for one in present)
    everybody = Counter(one.building for one in present)
    on_paper = Counter(one.building for one in present if not one.takes_mail)
    rows: list[Row] = []
    for key, name in names.items():
        joined, invited = states[key, "joined"], states[key, "invited"] + states[key, "queued"]
        link = Cell(name, url(PATH, building=key))
        rows.append([link, joined, invited, everybody[key] - joined - invited, on_paper[key]])
    titles = Text("Has an account"), Text("Invited"), Text("To invite"), Text("Without e-mail")
    columns = [Column(Text("Building")), *(Column(title, numeric=True) for title in titles)]
    return Table("houses", Text("Buildings"), columns, rows)


def _people(page: Page, people: Sequence[Invitee]) -> Table:
    columns = [
        Column(Text("Occupant")),
        Column(Text("Unit")),
        Column(Text("E-mail")),
        Column(Text("Access")),
        Column(Text("Invited")),
        Column(Text("Came")),
    ]
    rows: list[Row] = [
        [
            Cell(
                one.name,
                url("/manage/occupant", id=one.id),
                Text("moved out") if one.has_left else None,
            ),
            ", ".join(one.units),
            one.email,
            Cell(badge=_STATES[one.state][0], tone=_STATES[one.state][1]),
            Cell(one.invited and one.invited.date(), badge=_CHANNELS.get(one.channel or "")),
            one.joined and one.joined.date(),
            *editing_cell(page, Cell(Text("Change"), url(f"{PATH}/person", id=one.id))),
        ]
        for one in sorted(people, key=lambda one: (one.has_left, in_order(one.units[0])))
    ]
    return Table("access", Text("Occupants"), [*columns, *editing_column(page)], rows)


def person(page: Page) -> Reply:
    """One occupant: a new invitation, or the end of their access."""
    service, key = InvitationService(page.access), page.query("id")
    building = page.access.holding("occupant", key).building
    page.access._editing(building)
    back, action = url(PATH, building=building), page.call.form.get("do")
    if action == "letter":
        letter = service.letters(building, occupants=[key])
        return page.download(f"{page.say(Text('invitations'))}-{quote(key)}.pdf", letter)
    if action == "mail":
        service.mail(building, occupants=[key])
        return page.redirect(back, Text("Invitations on their way: {count}.", count=1))
    if action == "withdraw":
        service.withdraw(key)
        return page.redirect(back, Text("Their access has been withdrawn."))
    if (one := next((one for one in service.all(building) if one.id == key), None)) is None:
        return page.redirect(back)
    mails = MailService(page.access).is_configured
    return page.render(
        "accounts/invitee.html", one=one, state=_STATES[one.state], back=back, mails=mails
    )


PAGES = [
    staff_page(PATH, invitations, form=True, heavy=True, menu=Menu(Text("Occupants' access"), 13)),
    staff_page(f"{PATH}/person", person, form=True, heavy=True, under=PATH),
]
