"""A page's forms as a browser without JavaScript reads and sends them."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urlencode


@dataclass
class HtmlForm:
    """It can be sent any number of times, as a tab that stays open can."""

    action: str
    multipart: bool
    # What it would send now. Each name has a list.
    values: dict = field(default_factory=dict)
    # Each control's type, and the values that it offers.
    kinds: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    # The value of each button that has a name.
    buttons: dict = field(default_factory=dict)

    def __getitem__(self, name):
        return next(iter(self.values[name]), "")

    def send(self, client, press=None, /, **typed):
        """A value may be a list, or a file's name and text in a tuple."""
        values = self.values | {n: v if isinstance(v, list) else [v] for n, v in typed.items()}
        values |= {press: [self.buttons[press]]} if press else {}
        if not self.multipart:
            return client.open(self.action, urlencode(values, doseq=True).encode())
        body = "".join(_part(name, one) for name, own in values.items() for one in own)
        headers = {"Content-Type": "multipart/form-data; boundary=part"}
        return client.open(self.action, f"{body}--part--\r\n".encode(), headers)


def _part(name, value):
    about, text = (
        (f'; filename="{value[0]}"', value[1]) if isinstance(value, tuple) else ("", value)
    )
    return f'--part\r\nContent-Disposition: form-data; name="{name}"{about}\r\n\r\n{text}\r\n'


def forms_of(answer):
    """Those that are sent by POST."""
    reader = _Reader()
    reader.feed(answer.html.replace("\r\n", "\n"))
    for form_id, name, value in reader.outside_buttons:
        reader.by_id[form_id].buttons[name] = value
    return reader.forms


def form_of(answer, action=None):
    """The first that posts to the path of `action`, which by default is the page's own."""
    path = (action or answer.address).partition("?")[0]
    own = [form for form in forms_of(answer) if form.action.partition("?")[0] == path]
    assert own, answer.text
    return own[0]


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.forms, self.by_id, self.outside_buttons = [], {}, []
        self._form = self._control = None

    def handle_starttag(self, tag, attributes):
        given, form = dict(attributes), self._form
        name, value = given.get("name"), given.get("value") or ""
        if tag == "form" and given.get("method") == "post":
            self._form = self.by_id[given.get("id")] = HtmlForm(given["action"], "enctype" in given)
            self.forms.append(self._form)
        elif tag == "button" and name and "form" in given:
            self.outside_buttons.append((given["form"], name, value))
        elif form and tag == "button" and name:
            form.buttons[name] = value
        elif form and tag == "option" and self._control:
            form.options.setdefault(self._control, []).append(value)
            if "selected" in given or not form.values[self._control]:
                form.values[self._control] = [value]
        elif form and name and tag in ("input", "select", "textarea"):
            kind = form.kinds[name] = given.get("type", tag)
            own = form.values.setdefault(name, [])
            self._control = name if tag != "input" else None
            if kind in ("checkbox", "radio"):
                form.options.setdefault(name, []).append(value or "on")
                own += [value or "on"] * ("checked" in given)
            elif tag == "input" and kind != "file":
                own.append(value)

    def handle_data(self, data):
        if self._control and self._form.kinds[self._control] == "textarea":
            self._form.values[self._control] = [data.removeprefix("\n").replace("\n", "\r\n")]

    def handle_endtag(self, tag):
        if tag == "form":
            self._form = None
        if tag in ("select", "textarea"):
            self._control = None
