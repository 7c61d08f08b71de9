"""The controls of a form, read from its HTML, so that hand-written ones count as the kit's do."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from hub.model.text import Fact, Text

_NOT_TYPED = ("hidden", "submit", "button", "reset", "image")


@dataclass(slots=True)
class Control:
    """All the elements that share a name."""

    # An input's type, "select" or "textarea".
    kind: str
    label: str
    # The labels of the values that it offers.
    options: dict[str, str] = field(default_factory=dict)
    # The form fills these in.
    values: list[str] = field(default_factory=list)

    def worded(self, values: list[str]) -> Fact:
        if self.kind == "checkbox" and not self.options and values in ([], ["on"]):
            return Text("ticked") if values else Text("not ticked")
        return ", ".join(self.options.get(value, value) for value in values) or Text("empty")


def controls_in(html: str) -> dict[str, Control]:
    """A form's controls by name. Hidden fields and buttons are left out."""
    parser = _Parser()
    parser.feed(html)
    return parser.controls


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self._labels: dict[str, str] = {}
        self._legend = self._text = self._label_for = self._value = ""
        self._in_label = self._in_remark = False
        # The one whose label or option is being read.
        self._open: Control | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag in ("label", "legend", "option"):
            self._text, self._value = "", given.get("value", "")
        if tag == "label":
            self._in_label, self._label_for, self._open = True, given.get("for", ""), None
        elif tag == "small":
            self._in_remark = True
        elif tag in ("input", "select", "textarea") and (name := given.get("name")):
            kind = given.get("type", "text").lower() if tag == "input" else tag
            if kind in _NOT_TYPED:
                return
            is_option = kind in ("checkbox", "radio") and "value" in given
            label = self._labels.get(given.get("id", ""), is_option and self._legend)
            control = self.controls.setdefault(name, Control(kind, label or name))
            self._open = control if self._in_label or tag == "select" else None
            self._value = given["value"] if is_option else ""

    def handle_data(self, data: str) -> None:
        if not self._in_remark:
            self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag == "small":
            self._in_remark = False
        elif tag == "select":
            self._open = None
        elif tag in ("label", "legend", "option"):
            text = " ".join(self._text.split())
            if tag == "legend":
                self._legend = text
            elif self._open and (self._value or tag == "option"):
                self._open.options[self._value] = text
            elif self._open:
                self._open.label = text
            elif self._label_for:
                self._labels[self._label_for] = text
            if tag == "label":
                self._in_label, self._open = False, None
