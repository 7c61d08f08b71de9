"""One call of a page, and the ways to answer it."""

import mimetypes
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any
from urllib.parse import quote, unquote

from hub.auth.access import Access
from hub.auth.errors import not_found
from hub.model.accounts import Role, User
from hub.model.text import Fact, Text
from hub.web.middleware import CUSTOMER_COOKIE
from hub.web.routes import STAFF, Call, Reply
from hub.web.ui.form_state import ID_FIELD, PageForms
from hub.web.ui.tables import Table, Tone
from hub.web.ui.theme import Theme
from hub.web.ui.urls import url

FLASH_COOKIE, LANGUAGE_COOKIE = "cemhub_flash", "cemhub_language"
# Percent-encoded, it still fits a cookie.
MAX_FLASH_LENGTH = 300

_ACCEPTED = re.compile(r"\s*([a-z]+)[\w-]*\s*(?:;\s*q=([01](?:\.\d*)?))?\s*")


class Page:
    """One request for a page, with the ways to answer it."""

    def __init__(self, theme: Theme, call: Call, route: "PageRoute | None" = None) -> None:
        self.theme = theme
        # The request itself.
        self.call = call
        self.section = route and (route.under or route.path)
        # The reader's.
        self.language = theme.languages[_language_code(theme, call)]
        self._forms = PageForms(call)

    @property
    def access(self) -> Access:
        """The only way to the data."""
        return self.call.access

    @property
    def user(self) -> User:
        return self.access.user

    @property
    def posted(self) -> bool:
        return self.call.method == "POST"

    @property
    def chosen_customer(self) -> str | None:
        own = self.call.user and self.call.user.customer
        return own or self.call.query.get("customer") or self.call.cookies.get(CUSTOMER_COOKIE)

    @property
    def form_guards(self) -> dict[str, str | None]:
        """The hidden fields that tie a form to its browser, its drawing and its customer."""
        user = self.call.user
        has_several = user is not None and (user.role == "operator" or user.other_grants)
        customer = self.chosen_customer if has_several else None
        return {"csrf": self.call.csrf, "shown_for": customer, ID_FIELD: self._forms.new_id}

    @property
    def flash(self) -> tuple[str, str] | None:
        """The message that the page before left, and its tone."""
        return flash_in(self.call.cookies)

    def changed_nothing(self) -> None:
        """Mark the answer to a POST as a preview or a question, so that it may be sent again."""
        self._forms.changed_nothing = True

    def say(self, fact: Fact) -> str:
        return self.language.say(fact)

    def explain(self, cause: Text) -> str:
        """An error's words as a sentence: with a full stop, and a capital unless an id is first."""
        message = re.sub(r"(?<=[\w)'“”])\Z", ".", self.say(cause))
        return message[:1].upper() + message[1:] if re.match(r"[^\W\d_]+ ", message) else message

    def query(self, name: str, default: str = "") -> str:
        """A parameter of the address."""
        return self.call.query.get(name, default)

    def number(self, name: str) -> int:
        """A parameter that numbers something, such as a run."""
        if not re.fullmatch("[0-9]{1,15}", self.query(name)):
            raise not_found("page")
        return int(self.query(name))

    def here(self, **changes: object) -> str:
        """This page's address, with some parameters changed, or left out by None."""
        return url(quote(self.call.path, errors="replace"), **{**self.call.query, **changes})

    def render(self, template: str, /, *, status: int = 200, **context: Any) -> Reply:
        """Fill a template, named "PLUGIN/FILE". A form with a mistake makes the status 422."""
        if status == 200 and self.query("format") == "csv":
            return self._export(context.values())
        html = self.theme.render(self.language.code, template, self, context)
        if status == 200 and any(getattr(one, "has_mistakes", False) for one in context.values()):
            status = 422
        shown = {FLASH_COOKIE: ""} if self.flash else {}
        return Reply(
            html.encode(errors="replace"), "text/html; charset=utf-8", status, cookies=shown
        )

    def redirect(self, address: str, flash: "Fact | None" = None, *, tone: Tone = "good") -> Reply:
        """Go on to another address. `flash` is shown once, at the top of the next page."""
        reply = Reply(status=303, headers={"Location": address})
        if flash is not None:
            message = quote(self.say(flash)[:MAX_FLASH_LENGTH], errors="replace")
            reply.cookies[FLASH_COOKIE] = f"{tone}:{message}"
        return reply

    def download(
        self, name: str, content: bytes | Iterator[bytes], content_type: str | None = None
    ) -> Reply:
        """Answer with a file. By default the name tells the type."""
        content_type = content_type or mimetypes.guess_type(name)[0] or "application/octet-stream"
        name = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]+', "_", name)
        plain, exact = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII), quote(name, errors="replace")
        disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}"
        return Reply(content, content_type, headers={"Content-Disposition": disposition})

    def _export(self, context: Iterable[object]) -> Reply:
        for table in _tables(context):
            if self.query("table", table.name) == table.name:
                content = table.csv(self.language)
                return self.download(f"{table.name}.csv", content, "text/csv; charset=utf-8")
        raise not_found("table")


def flash_in(cookies: Mapping[str, str]) -> tuple[str, str] | None:
    tone, _, message = cookies.get(FLASH_COOKIE, "").partition(":")
    return (unquote(message), tone) if message else None


def _tables(values: Iterable[object]) -> Iterator[Table]:
    """Tables, also those in lists and those that another thing has as its `table`."""
    for value in values:
        if isinstance(value, list | tuple):
            yield from _tables(value)
        elif isinstance(table := getattr(value, "table", value), Table):
            yield table


def _language_code(theme: Theme, call: Call) -> str:
    ranges = map(_ACCEPTED.fullmatch, call.headers.get("Accept-Language", "").lower().split(","))
    weighed = [(found[1], float(found[2] or 1)) for found in ranges if found]
    accepted = [code for code, weight in sorted(weighed, key=lambda pair: -pair[1]) if weight]
    wishes = [call.user and call.user.language, call.cookies.get(LANGUAGE_COOKIE), *accepted]
    return next(
        (code for code in wishes if code and code in theme.languages), theme.default_language
    )


@dataclass(frozen=True, slots=True)
class Menu:
    """An entry of the navigation. Those of plugins follow the hub's own."""

    # What it says.
    label: Text
    # The lower comes first. The first of all is a role's home page.
    order: int = 0
    # By default, all who may open the page.
    roles: Collection[Role] | None = None


@dataclass(frozen=True, slots=True)
class PageRoute:
    """A page of the portal. It is closed to everyone until it names `roles`."""

    # Such as "/acme/pumps". A plugin's page has its parameters in the query.
    path: str
    # Runs on a thread.
    handle: Callable[[Page], Reply]
    # Who may open it.
    roles: Collection[Role] = ()
    _: KW_ONLY
    public: bool = False
    # "POST" is for the address of a button.
    method: str = "GET"
    # It answers both GET and the POST of its own form.
    form: bool = False
    # Its entry in the menu, or with `under` a button on that page.
    menu: Menu | None = None
    # The path of the menu entry that is marked while this page is open.
    under: str | None = None
    read_only: bool = False
    # Both are as in a `Route`.
    cost: float = 1
    heavy: bool = False
    largest_body: int = 1 << 20
    # Doing its POST again is harmless, so the same form sent later is not taken for a mistake.
    repeatable: bool = False


def staff_page(path: str, handle: Callable[[Page], Reply], **options: Any) -> PageRoute:
    """A page for managers, and for operators in the customer that they have chosen."""
    return PageRoute(path, handle, STAFF, **{"cost": 3 if options.get("heavy") else 1, **options})


def occupant_menu(label: Text, order: int) -> Menu:
    """An entry that only occupants see. Staff reach the page from a flat."""
    return Menu(label, order, ["occupant"])
