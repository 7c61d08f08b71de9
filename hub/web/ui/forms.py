"""Reading a form, so that one with a mistake keeps what was typed and says what is wrong."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from hashlib import sha256
from typing import TypeVar
from zoneinfo import ZoneInfo

from multidict import MultiDict

from hub.auth.errors import HttpError
from hub.model.errors import HubError, InputError, causes_by_field
from hub.model.field_names import with_labels, without_subject
from hub.model.language import Language
from hub.model.text import Fact, Text
from hub.store.database import StoreError
from hub.web.routes import Upload
from hub.web.ui.form_controls import Control, controls_in
from hub.web.ui.form_state import SHOWN_FIELD, ShownForm, normalised
from hub.web.ui.page import Page
from hub.web.ui.parsing import Mistake, parse_day, parse_moment, parse_number
from hub.web.ui.stale_forms import Change, changes, merged

T = TypeVar("T")
Word = TypeVar("Word", bound=str)

UNUSED = Text("The option that you chose does not use this. Empty it, or choose another.")

Initial = Mapping[str, "Fact | bool | list[str] | None"]


@dataclass(frozen=True, slots=True)
class FormHeader:
    """What the macro `form` puts above a form's controls."""

    hidden: dict[str, str]
    # The rest is for a form that comes back as it was filled in.
    was_logged_out: bool = False
    changes: Sequence[Change] = ()
    # What was typed into fields that it no longer has.
    left_out: Sequence[Control] = ()
    filenames: Sequence[str] = ()


class Form:
    """A form's fields. Read every one, then ask `valid`: until it holds, values may be stand-ins.

    Each reader requires its field. An optional one is read only if it is `given`.

    `initial` has the stored values. If they change while the form is open, sending it saves
    nothing, and shows what changed. `defaults` has mere proposals for other fields, such as today.
    With `query`, the form is a filter sent by GET, and both stand for what the address leaves out.
    """

    def __init__(
        self,
        page: Page,
        initial: Initial | None = None,
        *,
        defaults: Initial | None = None,
        query: bool = False,
    ) -> None:
        self.sent = query or page.posted
        self.mistakes: dict[str, str] = {}
        # Those that belong to no one field.
        self.problems: list[str] = []
        # By field, for refusals that name one. A `Field` enters its own.
        self.labels: dict[str, Fact] = {}
        self._page, self._is_query = page, query
        # In the order in which they are read.
        self._fields: dict[str, None] = {}
        self._initial = {**(initial or {}), **(defaults or {})}
        self._defaults = set(defaults or ())
        self._watched: list[tuple[Text, str]] = []
        self._index, self._returned = len(page._forms.names_read), None
        typed = page.call.query if query else page.call.form if page.posted else {}
        self._typed: MultiDict[str] = MultiDict(typed)
        values = {}
        if query or not page.posted:
            values = {name: self._as_typed(name) for name in self._initial if name not in typed}
        if not query:
            page._forms.names_read.append(self._fields)
            if (returned := page._forms.returned) and returned.shown.index == self._index:
                self._returned = returned
                values |= merged(returned, self._stored)
        self._typed.extend([(name, text) for name, texts in values.items() for text in texts])

    def _as_typed(self, name: str, language: Language | None = None) -> list[str]:
        value, language = self._initial.get(name), language or self._page.language
        if value is None or isinstance(value, bool):
            return ["on"] if value else []
        if isinstance(value, list):
            return value
        if isinstance(value, str | date | Text):
            return [language.say(value)]
        return [language.say(value).replace(language.number(1000)[1], "")]

    def _stored(self, name: str) -> list[str] | None:
        """As the returned form would have shown it. The language may have been switched since."""
        assert self._returned
        language = self._page.theme.languages.get(self._returned.shown.language)
        return None if name in self._defaults else normalised(self._as_typed(name, language))

    def _draw(self, html: str) -> FormHeader:
        """For the macro `form`, which has rendered the controls."""
        page, fields = self._page, controls_in(html)
        for name, control in fields.items():
            if control.kind != "password":
                control.values = normalised(self._as_typed(name))
        # The address that a form posts to need not have a page.
        earlier = page._forms.sent or self._returned
        address = earlier.shown.address if earlier else page.here()
        defaults = [name for name in fields if name in self._defaults]
        digests = [digest for _, digest in self._watched]
        times = [name for name in defaults if isinstance(self._initial[name], datetime)]
        # A time that was proposed when the form was first drawn has not become an edit since.
        for name in times:
            if earlier and name in earlier.shown.times:
                fields[name].values = earlier.shown.fields[name].values
        language = page.language.code
        shown = ShownForm(address, self._index, language, fields, defaults, times, digests)
        hidden = {SHOWN_FIELD: shown.encode()}
        if not (returned := self._returned):
            return FormHeader(hidden)
        found = list(changes(returned, self._stored, fields))
        found += [Change(what) for what, one in self._watched if one not in returned.shown.watched]
        page._forms.is_stale = bool(found or page._forms.is_stale)
        left_out = [edit for name, edit in returned.edits.items() if name not in fields]
        return FormHeader(hidden, page._forms.was_logged_out, found, left_out, returned.filenames)

    def watch(self, what: Text, stored: str | None) -> None:
        """Treat it as one of the `initial` values: something that sending the form replaces."""
        self._watched.append((what, sha256(ascii((what.template, stored)).encode()).hexdigest()))

    def unused(self, *names: str, why: Text = UNUSED) -> None:
        """Refuse what was typed into fields that the chosen option ignores.

        What the form showed there by itself may stay. A script cannot correct its form, so it is
        only warned.
        """
        for name in names:
            if normalised(self.all(name)) in ([], normalised(self._as_typed(name))):
                continue
            if self._page._forms.sent_id:
                self.reject(name, why)
            else:
                self._page._forms.unused.append(name)

    @property
    def has_mistakes(self) -> bool:
        return bool(self.mistakes or self.problems)

    @property
    def valid(self) -> bool:
        return self.sent and not self.has_mistakes

    def typed(self, name: str) -> str:
        self._fields[name] = None
        return self._typed.get(name, "")

    def all(self, name: str) -> list[str]:
        """The values of check boxes that share a name."""
        self._fields[name] = None
        return self._typed.getall(name, [])

    def given(self, name: str) -> bool:
        """Whether a field is filled in, or a box is ticked."""
        return bool(self.typed(name).strip())

    def reject(self, name: str | None, why: Fact) -> None:
        """A field keeps its first mistake. With no name, it is the whole form's."""
        if name is None:
            self.problems.append(self._page.say(why))
        elif self.sent:
            self.mistakes.setdefault(name, self._page.say(why))

    @contextmanager
    def refusals(
        self,
        name: str | None = None,
        *,
        within: str = "",
        fields: Mapping[str, str] | None = None,
        with_lines: bool = False,
    ) -> Iterator[None]:
        """Turn the core's refusal into a mistake of this form. A lack of rights is not one.

        It stands at the field that it names, less the prefix `within`, or else at `name`.
        `fields` has this form's names for the fields that the core calls otherwise.
        `with_lines` is for a form that holds a file's text, in which a line number means something.

        A form that has mistakes already can still ask the core, to name them all at once. Its
        values are then partly stand-ins, so only what the core has against a field counts.
        """

        def own_name(path: str) -> str:
            path = path.removeprefix(within)
            return (fields or {}).get(path, path)

        try:
            yield
        except HubError as error:
            denied = isinstance(error, HttpError) and error.status in (401, 403, 404)
            if (denied and error.field is None) or isinstance(error, StoreError):
                raise
            causes, has_stand_ins = causes_by_field(error), bool(self.mistakes)
            if with_lines and isinstance(error, InputError):
                causes = [(problem.field, problem.with_place) for problem in error.problems]
            for field, cause in causes:
                # "exclude.2" stands at "exclude".
                paths = list(_outwards(field or ""))
                own = next((n for n in map(own_name, paths) if n in self._fields), None)
                if has_stand_ins and not own:
                    continue
                if not with_lines:
                    cause = without_subject(cause) if own or f"{field}." == within else cause
                    cause = with_labels(cause, partial(self._label, own_name, paths))
                for line in self._page.explain(cause).splitlines():
                    self.reject(own or name, line)
            # The first one gets the focus.
            in_order = {one: self.mistakes[one] for one in self._fields if one in self.mistakes}
            self.mistakes = in_order | self.mistakes
            if self.problems and self._page.posted:
                self.problems.insert(0, self._page.say(Text("Nothing has been changed.")))

    def _label(self, own_name: Callable[[str], str], near: list[str], name: str) -> "Fact | None":
        names = map(own_name, (*(f"{path}.{name}" for path in near), name))
        return next((self.labels[one] for one in names if one in self.labels), None)

    def text(self, name: str, longest: int = 1000) -> str:
        if len(self.typed(name)) > longest:
            self.reject(name, Text("Write at most {count} characters.", count=longest))
        return self._read(name, str, "")

    def password(self, name: str) -> str:
        """Exactly as typed."""
        if not self.typed(name):
            self.reject(name, Text("Fill this in."))
        return self.typed(name)

    def number(self, name: str, least: Decimal | int | None = None) -> Decimal:
        number = self._read(name, lambda text: parse_number(text, self._page.language), Decimal(0))
        if least is not None and number < least:
            self.reject(name, Text("Write {least} or more.", least=least))
        return number

    def integer(self, name: str, least: int | None = None) -> int:
        number = self.number(name, least)
        if number != int(number):
            self.reject(name, Text("Write a whole number."))
        return int(number)

    def day(self, name: str) -> date:
        day = self._read(name, lambda text: parse_day(text, self._page.language), date(2000, 1, 1))
        # A link has it in ISO form, and the filter shows it as its reader writes a day.
        if self._is_query and self.typed(name) == day.isoformat():
            self._typed[name] = self._page.say(day)
        return day

    def moment(self, name: str, zone: ZoneInfo) -> int:
        return self._read(name, lambda text: parse_moment(text, self._page.language, zone), 0)

    def choice(self, name: str, options: Collection[Word]) -> Word:
        for option in options:
            if option == self.typed(name):
                return option
        self.reject(name, Text("Choose one of the options."))
        return next(iter(options), "")  # type: ignore[return-value]

    def files(self, name: str) -> list[Upload]:
        uploads = [upload for field, upload in self._page.call.files if field == name]
        if not uploads:
            self.reject(name, Text("Choose a file."))
        return uploads

    def _read(self, name: str, parse: Callable[[str], T], stand_in: T) -> T:
        if not self.given(name):
            self.reject(name, Text("Fill this in."))
            return stand_in
        try:
            return parse(self.typed(name).strip())
        except Mistake as mistake:
            self.reject(name, mistake.text)
            return stand_in


def _outwards(path: str) -> Iterator[str]:
    """A dotted path and those that hold it: "a.0.b", "a.0", "a"."""
    while path:
        yield path
        path = path.rpartition(".")[0]
