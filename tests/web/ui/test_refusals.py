"""A refusal of the core, as a terminal and as a form show it."""

import pickle
from decimal import Decimal
from types import SimpleNamespace
from typing import Literal

import pytest
from pydantic import Field as Setting
from pydantic import field_validator, model_validator

from hub import Document, FieldName, InputError, OptionError, Settings, Text
from hub.app.translations import load_language
from hub.web.ui.fields import Field
from hub.web.ui.form_state import PageForms
from hub.web.ui.forms import Form
from hub.web.ui.page import Page

NEEDS = Text("{field} is missing", field=FieldName("rate"))


class Price(Settings):
    rate: Decimal | None = Setting(default=None, gt=0)
    per: Literal["day", "month", "year"] = "day"
    flats: tuple[str, ...] = ()
    note: str = ""

    @field_validator("note")
    @classmethod
    def _no_note(cls, note):
        raise ValueError(Text("it is too large"))

    @model_validator(mode="after")
    def _has_rate(self):
        if self.per == "year" and self.rate is None:
            raise OptionError("per", NEEDS)
        return self


class Prices(Settings):
    prices: list[Price]


def validate(text):
    document = Document.parse("a.toml", f"[[prices]]\n{text}")
    document.validate(Prices, document.data)


def czech_form():
    page = Page.__new__(Page)
    page.language = load_language("cs", [])
    page.call = SimpleNamespace(method="POST", form={})
    page._forms = PageForms(page.call)
    form = Form(page)
    for name, label in {"rate": "Sazba", "per": "Za", "flats": "Byty", "note": "Poznámka"}.items():
        Field(name, label).read(form, None)
    return form


@pytest.mark.parametrize(
    ("text", "english", "field", "czech"),
    [
        (
            "rate = 0",
            "prices.rate: it should be greater than 0",
            "rate",
            "Hodnota musí být větší než 0",
        ),
        ("rate = 'x'", "prices.rate: it should be a number", "rate", "Má to být číslo"),
        (
            "per = 'week'",
            "prices.per: it should be 'day', 'month' or 'year'",
            "per",
            "Má to být 'day', 'month' nebo 'year'",
        ),
        ("flats = ['a', 1]", "prices.flats: it should be text", "flats", "Má to být text"),
        ("note = 'a'", "prices.note: it is too large", "note", "Hodnota je příliš velká"),
        ("per = 'year'", "prices: 'rate' is missing", "per", "Chybí „Sazba“"),
    ],
)
def test_a_setting_is_refused_at_its_line_and_at_its_field(text, english, field, czech):
    with pytest.raises(InputError) as refused:
        validate(text)
    assert str(refused.value) == f"a.toml, line 2: {english}"
    form = czech_form()
    with form.refusals(within="prices.0."):
        validate(text)
    assert form.mistakes == {field: f"{czech}."}


def test_a_file_that_is_edited_as_text_keeps_the_names_of_its_settings():
    form = czech_form()
    with form.refusals(with_lines=True):
        validate("per = 'year'")
    assert form.problems[1:] == ["a.toml, řádek 2: prices: chybí 'rate'."]


def test_a_field_name_passes_between_processes():
    name = pickle.loads(pickle.dumps(FieldName("rate", "`rate`")))
    assert (name, name.name) == ("`rate`", "rate")
