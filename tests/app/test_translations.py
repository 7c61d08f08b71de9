import ast
import io
from pathlib import Path

from babel.messages.pofile import read_po
from jinja2 import Environment, nodes

from hub import Hub
from hub.app.plugin_discovery import installed_plugins
from hub.app.translations import load_language
from hub.scaffold.sentences import template

ROOT = Path(__file__).parents[2]
SOURCES = [ROOT / "hub", ROOT / "plugins"]


def templates():
    for path in (path for folder in SOURCES for path in folder.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_text = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text"
            if is_text and node.args and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value
    for path in (path for folder in SOURCES for path in folder.rglob("*.html")):
        for node in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(node.node, "name", "") == "_":
                assert isinstance(node.args[0], nodes.Const), f"{path}, line {node.lineno}"
                yield node.args[0].value


def test_every_sentence_has_its_czech_with_the_same_facts(tmp_path):
    catalogue = Hub(tmp_path).language("cs").catalogue
    missing = sorted(set(templates()) - catalogue.keys())
    assert missing == [], "put their Czech, with the same braces, in a catalogue"


def test_no_two_catalogues_disagree():
    """They are merged by the English text, so one would silently win."""
    czech = {}
    for path in (path for folder in SOURCES for path in folder.rglob("*cs.po")):
        with path.open("rb") as file:
            for message in filter(lambda message: message.id, read_po(file)):
                czech.setdefault(message.id, set()).add(message.string)
    assert {english: found for english, found in czech.items() if len(found) > 1} == {}


def test_the_core_s_catalogues_hold_no_sentence_that_only_a_plugin_says():
    def said_by(owner):
        return {message.id for message in read_po(io.BytesIO(template(owner)))}

    only_plugins = set().union(*map(said_by, installed_plugins().built_in)) - said_by("hub")
    assert sorted(only_plugins & load_language("cs", []).catalogue.keys()) == []
