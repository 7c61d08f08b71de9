"""Every TOML block is read as the hub would read it. A block that is a part is first completed."""

import re
import tomllib

import pytest

from hub import Hub, HubError
from hub.app.config import Config
from hub.app.plugins import Plugins
from hub.billing.plan_loading import parse_plan
from hub.model.settings import Document
from hub.protocols.catalogue import Catalogue
from hub.protocols.samples import sample_faults
from hub_plugins.district_heat.validation import read_contract
from hub_plugins.tariffs.price_list import read_price_list
from tests.docs.pages import PAGES

PLAN_HEAD = 'building = "B1"\nfrom = 2025-01-01\nto = 2025-12-31\n'
# tests/examples installs the example plugin, and then runs the blocks of its page.
SNIPPETS = {
    name: [block.text for block in page.blocks if block.kind == "toml"]
    for name, page in PAGES.items()
    if "```toml" in page.text and not name.startswith("examples/")
}


def read(text, earlier, folder):
    """`earlier` are the page's blocks before it."""
    data, file = tomllib.loads(text), folder / "example.toml"
    if data.keys() & {"project", "tool"}:
        return  # A plugin's pyproject.toml, which the hub does not read.
    if "service" in data:
        with Hub(folder) as hub:
            parse_plan(hub, text if "building" in data else PLAN_HEAD + text)
    elif "title" in data:
        file.write_text(text, encoding="utf-8")
        assert list(sample_faults(Catalogue([file]), file)) == []
    elif "unit" in data:
        read_price_list(Document.parse(file.name, text))
    elif "year" in data or (earlier and "year" in tomllib.loads(earlier[0])):
        file.write_text("".join(earlier[:1]) + text, encoding="utf-8")
        read_contract(file)
    else:
        is_inner = re.match(r"\[\[plugins\.\w+\.", text)
        (folder / "hub.toml").write_text(earlier[0] + text if is_inner else text, encoding="utf-8")
        # Not through a Hub, which would connect to the `database` that a page names.
        Plugins(Config.read(folder / "hub.toml")).check()


@pytest.mark.parametrize("name", SNIPPETS)
def test_the_toml_of_a_page_is_valid(name, tmp_path, monkeypatch):
    for variable in re.findall(r"\$\{(\w+)\}", PAGES[name].text):
        monkeypatch.setenv(variable, "a-long-enough-secret")
    for index, text in enumerate(SNIPPETS[name]):
        (folder := tmp_path / str(index)).mkdir()
        read(text, SNIPPETS[name][:index], folder)


@pytest.mark.parametrize(
    "wrong",
    [
        "[http]\nlisten_on = 1",
        '[[plugins.wmbus]]\nreceiver = "radio"',
        '[[service]]\nid = "a"\ncost = 1\nrule = "cz-heating"\nuem = "A"',
    ],
)
def test_a_wrong_snippet_is_noticed(wrong, tmp_path):
    with pytest.raises(HubError):
        read(wrong, [], tmp_path)
