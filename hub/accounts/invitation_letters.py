"""The words of an invitation, by mail and on paper."""

from collections.abc import Mapping, Sequence

from hub.accounts.invitees import Invitee
from hub.app.data_folder import DataFolder
from hub.app.printing import to_pdf
from hub.auth.invitation_codes import CODE_MARK, LINK_MARK, VALID_DAYS, join_address
from hub.model.language import Language
from hub.model.messages import now
from hub.model.periods import local
from hub.model.printouts import Code, Printout, Sheet
from hub.model.site import Site
from hub.model.text import Text

_TITLE = Text("An invitation to your building's portal")
_WHAT = Text(
    "In the portal you can see your meters, your consumption and your statements. The monthly"
    " information on your use of heat and hot water is published there too, where it is provided."
)
_SEVERAL = Text(
    "If you have an account for another flat, log in first, and the code adds this one."
)


def invitation_mail(site: Site, one: Invitee) -> tuple[Text, Text]:
    """Its subject and its body, which gets its code as it leaves."""
    house = site.places[one.building][-1].label
    body = Text(
        "Hello,\n\nthe manager of {house} invites you to its portal, for {units}. {what}\n\nMake"
        " your account here:\n\n{link}\n\nYour code is {code}. It works once, for {days} days."
        " {several}",
        house=house,
        units=", ".join(one.units),
        what=_WHAT,
        link=LINK_MARK,
        code=CODE_MARK,
        days=VALID_DAYS,
        several=_SEVERAL,
    )
    return Text("{name}: {text}", name=house, text=_TITLE), body


def letters_pdf(
    hub: DataFolder,
    site: Site,
    people: Sequence[Invitee],
    codes: Mapping[str, str],
    expires: int,
    language: Language,
) -> bytes:
    sheets = [_letter(hub, site, one, codes[one.id], expires) for one in people]
    today = local(now(), site.zone(people[0].building)).date()
    return to_pdf(hub, Printout(_TITLE, sheets, today), language)


def _letter(hub: DataFolder, site: Site, one: Invitee, code: str, expires: int) -> Sheet:
    house, units = site.places[one.building][-1], ", ".join(one.units)
    how = Text(
        "Scan the QR code with your phone, or open {address} and type the code. Then choose your"
        " password.",
        address=join_address(hub),
    )
    until = Text(
        "The code works once, until {day}. Keep it to yourself: it opens your flat's data.",
        day=local(expires, site.zone(house.id)).date(),
    )
    return Sheet(
        _TITLE,
        [_WHAT, how, Code(Text("Your code"), code, join_address(hub, code)), until, _SEVERAL],
        subtitle=f"{house.label}, {units}",
        sender=[house.label, *filter(None, [house.address])],
        addressee=[
            one.name,
            *([one.address] if one.address else [units, house.address or house.label]),
        ],
    )
