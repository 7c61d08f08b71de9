"""A page's text and forms, read from its HTML as a browser would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html.parser import HTMLParser

from hub.model.errors import HubError
from hub.model.suggestions import suggest

# What is typed or chosen, by field. True ticks a box, and a list ticks several.
Fields = Mapping[str, str | bool | Sequence[str]]


@dataclass(slots=True)
class _Form:
    method: str
    action: str
    # What each field would send as it is. Buttons and unticked boxes send nothing.
    values: dict[str, list[str]] = field(default_factory=dict)
    # The values on offer in selects and in groups of boxes.
    offered: dict[str, list[str]] = field(default_factory=dict)


class ParsedPage(HTMLParser):
    def __init__(self, html: str) -> None:
        super().__init__()
        self.mistakes: dict[str, str] = {}
        self._forms: list[_Form] = []
        self._words: list[str] = []
        self._in_main = False
        self._form: _Form | None = None
        # The select or textarea that is open, the field that is described, and its open mistake.
        self._select = self._textarea = self._about = self._mistake = ""
        self.feed(html)
        self.close()

    @property
    def text(self) -> str:
        return " ".join(" ".join(self._words).split())

    def filled_in(self, fields: Fields) -> tuple[str, str, list[tuple[str, str]]]:
        """The method, the address and the data of the first form that has all the fields."""
        form = next((form for form in self._forms if fields.keys() <= form.values.keys()), None)
        if form is None:
            known = [name for form in self._forms for name in form.values]
            absent = next((name for name in fields if name not in known), ", ".join(fields))
            raise HubError(
                f"the page has no form with the field '{absent}'{suggest(absent, known)}"
            )
        values = dict(form.values)
        for name, value in fields.items():
            if isinstance(value, bool):
                values[name] = ["on"] * value
            else:
                values[name] = [value] if isinstance(value, str) else list(value)
            offered = form.offered.get(name, values[name])
            if unknown := [one for one in values[name] if one not in offered]:
                raise HubError(f"the field '{name}' offers {offered}, not '{unknown[0]}'")
        return form.method, form.action, [(n, one) for n, own in values.items() for one in own]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag == "main":
            self._in_main = True
        elif tag == "form" and self._in_main:
            self._form = _Form(given.get("method", "get").lower(), given.get("action", ""))
            self._forms.append(self._form)
        elif given.get("id", "").startswith("about-"):
            self._about = given["id"].removeprefix("about-")
        elif given.get("class") == "mistake":
            self._mistake = self._about
        elif self._form is not None:
            self._control(self._form, tag, given)

    def _control(self, form: _Form, tag: str, given: Mapping[str, str]) -> None:
        if tag == "option" and self._select:
            form.offered.setdefault(self._select, []).append(value := given.get("value", ""))
            if "selected" in given or not form.values[self._select]:
                form.values[self._select] = [value]
        elif name := given.get("name"):
            own = form.values.setdefault(name, [])
            if tag == "select":
                self._select = name
            elif tag == "textarea":
                self._textarea = name
            elif tag == "input" and given.get("type") in ("checkbox", "radio"):
                form.offered.setdefault(name, []).append(value := given.get("value", "on"))
                own += [value] * ("checked" in given)
            elif tag == "input" and given.get("type") != "file":
                own.append(given.get("value", ""))

    def handle_endtag(self, tag: str) -> None:
        self._mistake = self._textarea = ""
        if tag == "select":
            self._select = ""
        elif tag == "form":
            self._form = None
        elif tag == "main":
            self._in_main = False

    def handle_data(self, data: str) -> None:
        self._words.append(data)
        if self._mistake:
            self.mistakes[self._mistake] = " ".join(data.split())
        if self._textarea and self._form is not None:
            self._form.values[self._textarea] = [data.removeprefix("\n")]
