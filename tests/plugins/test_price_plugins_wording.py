"""The catalogues and manual pages of the tariffs and of district heat keep up with the code."""

import ast
import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from hub.runtime.translations import load_language
from hub_plugins.district_heat import contract, terms
from hub_plugins.tariffs import price_list

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("plugin", ["tariffs", "district_heat"])
def test_every_sentence_is_in_czech_with_the_same_facts(plugin):
    folder = ROOT / "plugins" / plugin
    catalogue = load_language("cs", [folder / "locale"]).catalogue
    nodes = [n for path in folder.glob("*.py") for n in ast.walk(ast.parse(path.read_bytes()))]
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    texts = [call for call in calls if getattr(call.func, "id", "") == "Text"]
    assert texts
    for text in texts:
        czech = catalogue[text.args[0].value]
        assert set(re.findall(r"{(\w+)}", czech)) == {fact.arg for fact in text.keywords}


@pytest.mark.parametrize(
    ("module", "page"),
    [(price_list, "tariffs"), (contract, "district-heat"), (terms, "district-heat")],
)
def test_every_setting_is_documented(module, page):
    words = set(re.findall(r"\w+", (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")))
    models = [m for m in vars(module).values() if isinstance(m, type(BaseModel))]
    names = {field.alias or name for m in models for name, field in m.model_fields.items()}
    assert names - words == set()
