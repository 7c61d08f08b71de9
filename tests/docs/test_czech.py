"""The manual quotes the portal and the statements in their own words."""

import re

from babel.messages.pofile import read_po

from hub_plugins.csv_import.tables import TABLES
from tests.docs.pages import PAGES, ROOT


def messages():
    for path in [*ROOT.glob("hub/*/locale/*.po"), *ROOT.glob("plugins/**/*.po")]:
        with path.open("rb") as file:
            yield from (message for message in read_po(file) if message.id)


MESSAGES = list(messages())


def labels(name):
    return {" ".join(bold.split()) for bold in re.findall(r"\*\*([^*]+)\*\*", PAGES[name].prose)}


def test_the_labels_in_the_czech_guide_are_the_portal_s():
    assert labels("docs/cs/spravce.md") - {message.string for message in MESSAGES} == set()


def test_the_labels_in_the_english_pages_are_the_portal_s():
    bold = {text for name in PAGES if name.startswith("docs/guides/") for text in labels(name)}
    # A whole sentence in bold is a warning.
    quoted = {text for text in bold if not text.endswith(".")}
    assert quoted
    assert quoted - {message.id for message in MESSAGES} == set()


def test_the_glossary_has_only_words_that_the_hub_uses():
    headings = [column.czech for table in TABLES for column in table.columns]
    czech = "\n".join([*(message.string for message in MESSAGES), *headings]).lower()
    glossary = PAGES["docs/reference/glossary.md"].text
    cells = re.findall(r"^\| (?!Czech|---)(.*?) \|", glossary, re.MULTILINE)
    terms = [term.lower() for cell in cells for term in cell.split(", ")]
    assert len(terms) > 50
    assert [term for term in terms if not re.search(declined(term), czech)] == []


def declined(term):
    """A word may have another ending in a sentence."""
    return r"\s".join(rf"\b{word[: max(4, len(word) - 2)]}\w*" for word in term.split())


def test_a_draft_has_one_name_in_the_portal_and_on_paper():
    drafts = [message.string for message in MESSAGES if re.search(r"(?i)\bdraft\b", message.id)]
    assert drafts
    assert [czech for czech in drafts if "koncept" not in czech.lower()] == []
