"""The grid in which a round's or a handover's values are typed.

It is an ordinary form. round.js improves on it by sending each value as it is typed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Protocol

import orjson

from hub.model.messages import now
from hub.model.meters import Status
from hub.model.periods import HOUR
from hub.model.text import Text
from hub.readings.rounds import lines
from hub.readings.rounds.entries import NOT_COUNTED, EntriesRefused, EntryResult, MeterEntry
from hub.readings.rounds.round import ReadingSheet, SheetRow
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.parsing import Mistake, parse_number

# Each is followed by a meter's id: its value, that same text once it is confirmed, and the
# stored value that the script has seen.
VALUE, CONFIRMED, SEEN = "value.", "confirmed.", "seen."


class Saver(Protocol):
    def __call__(self, entries: Sequence[MeterEntry], *, partly: bool) -> list[EntryResult]: ...


@dataclass(frozen=True, slots=True)
class GridRow:
    row: SheetRow
    field: str
    # What is wrong with the stored value.
    warning: Text | None
    # Whether what was typed needs confirming.
    is_odd: bool


class EntryGrid:
    """`address` names the building or the unit and the day, so that it means the same later."""

    def __init__(self, page: Page, sheet: ReadingSheet, address: str) -> None:
        self.page, self.sheet, self.address = page, sheet, address
        self._odd: set[str] = set()
        stored = {VALUE + row.line.meter.id: row.value for row in sheet.rows}
        self.form = Form(page, stored)
        self.is_future = all(row.line.instant > now() + HOUR for row in sheet.rows)
        self.is_open = page.access.may_edit and not self.is_future

    @property
    def has_mistakes(self) -> bool:
        return self.form.has_mistakes

    def save(self, saver: Saver, then: str) -> Reply | None:
        """Store the whole form, or else mark its mistakes."""
        form, entries = self.form, []
        for row in self.sheet.rows:
            key, stored = row.line.meter.id, row.line.stored
            confirmed = form.typed(CONFIRMED + key).strip() == form.typed(VALUE + key).strip()
            if form.given(VALUE + key):
                value = form.number(VALUE + key)
                # The form guard has seen to it that the form showed what is stored now.
                seen = [stored.value] if stored else []
                if VALUE + key not in form.mistakes and value != row.value:
                    entries.append(MeterEntry(key, value, confirmed, seen))
        if not form.valid:
            return None
        try:
            results = saver(entries, partly=False)
        except EntriesRefused as refusal:
            for result in refusal.results:
                if result.message and not result.is_stored:
                    form.reject(VALUE + result.meter, self.page.explain(result.message))
            confirmed_ids = {entry.meter for entry in entries if entry.confirmed}
            self._odd = confirmed_ids | {r.meter for r in refusal.results if r.state == "odd"}
            return None
        return self.page.redirect(then, saved_text(results))

    def stops(self) -> list[tuple[str, list[GridRow]]]:
        return [
            (stop, [self._row(row) for row in rows])
            for stop, rows in groupby(self.sheet.rows, lambda row: row.stop)
        ]

    def _row(self, row: SheetRow) -> GridRow:
        line = row.line
        is_left_out = line.stored and line.stored.status == Status.IMPLAUSIBLE
        warning = NOT_COUNTED if is_left_out else None
        return GridRow(row, VALUE + line.meter.id, warning, line.meter.id in self._odd)

    @property
    def script_data(self) -> str:
        """What round.js needs, as JSON: where to keep and send values, and what to say."""
        page = self.page
        words = {
            "below": lines.BELOW_LAST,
            "above": lines.ABOVE_NEXT,
            "high": lines.TOO_HIGH,
            "still": lines.NO_USE,
            "number": Text("Write a number, such as {example}.", example=Decimal("12.5")),
            "ambiguous": Text("This can be read in two ways. Choose one:"),
            "drop": Text("Discard"),
            "saved": Text("Saved."),
            "kept": Text("Kept in this browser, not sent yet."),
            "unkept": Text("Not sent yet. Do not close this page."),
            "emptied": Text("A stored reading is removed on its meter's page."),
            "offline": Text("No connection. Keep typing: the values will be sent later."),
            "session": Text("Reload this page, and log in if it asks. The values are kept."),
            "failed": Text(
                "The hub has not taken the values. They are kept, and will be sent again."
            ),
        }
        data = {
            "owner": [page.user.number, page.access.customer_id],
            "address": self.address,
            "title": page.say(Text("{name}: {cause}", name=self.sheet.title, cause=self.sheet.day)),
            "mark": page.language.decimal_mark,
            "words": {name: page.say(text) for name, text in words.items()},
        }
        return orjson.dumps(data).decode()


def is_from_script(page: Page) -> bool:
    return page.posted and page.call.form.get("reply") == "json"


def answer_script(page: Page, saver: Saver) -> Reply:
    """Store the sound ones of the values that round.js sends, and tell it of each."""
    sent, entries, results = page.call.form, [], []
    for name in dict.fromkeys(name for name in sent if name.startswith(VALUE)):
        key = name.removeprefix(VALUE)
        try:
            value = parse_number(sent[name], page.language)
        except Mistake as mistake:
            results.append(EntryResult(key, "refused", mistake.text))
            continue
        seen = _exact(sent.get(SEEN + key, ""))
        entries.append(MeterEntry(key, value, sent.get(CONFIRMED + key) == sent[name], seen))
    told = {
        result.meter: {
            "state": result.state,
            "message": result.message and page.explain(result.message),
            "stored": None if result.stored is None else f"{result.stored:f}",
        }
        for result in (*results, *saver(entries, partly=True))
    }
    return Reply.json({"results": told})


def saved_text(results: Sequence[EntryResult]) -> Text:
    return Text("Readings saved: {count}.", count=sum(r.state != "unchanged" for r in results))


def _exact(text: str) -> list[Decimal]:
    try:
        return [number] if (number := Decimal(text)).is_finite() else []
    except ArithmeticError:
        return []
