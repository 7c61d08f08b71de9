"""The core names no plugin in a string. import-linter holds the same for imports."""

import ast
import re

from hub.app.plugin_discovery import installed_plugins
from tests.surface.outer import ROOT

# Beside the plugins' own names: their rules, alarms, commands and files.
OTHER_NAMES = [
    *("cz-[a-z-]+", "tariff", "heat_power", "district-heat", "monthly-info", "pdf-templates"),
    *("table-templates", "cem-api", r"statements\.pdf", r"s\d\.pdf", r"(balance|costs)\.csv"),
]
# A plugin whose name is an everyday word is named only in one of these ways.
EVERYDAY = {"webhook": r"plugins\.webhook"}

# By the start of a path: the names that stay there, and why.
STAYS = {
    # The protocols that the hub itself decodes, which some plugins are called after.
    "hub/protocols/": "wmbus mbus modbus lora sigfox nbiot tariff",
    "hub/devices/cli/decode.py": "wmbus mbus lora sigfox",
    # The simulated house uses the bundled plugins, as a user's would.
    "hub/demo/": ".*",
    "hub/cli/demo.py": "statements.pdf",
    # Advice to a newcomer, on a command that comes with every hub.
    "hub/admin/cli/setup.py": "table-templates",
    # What version 0.1.0 stored, which never changes.
    "hub/store/schema/": "csv_import rules_cz sigfox",
    "hub/devices/repairs/run.py": "wmbus mbus",
}


def strings(path):
    """Of Python, all but docstrings. Of the rest, all but comments."""
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return re.sub(r"\{#.*?#\}|^\s*(--|//)[^\n]*", "", source, flags=re.S | re.M).splitlines()
    nodes = list(ast.walk(ast.parse(source)))
    prose = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant) and id(node) not in prose)
    return [node.value for node in constants if isinstance(node.value, str)]


def test_the_core_names_no_plugin():
    names = [EVERYDAY.get(name, name) for name in installed_plugins().built_in]
    # In small letters, as a program spells them: "Sigfox" in a sentence is the network.
    pattern = re.compile(rf"(?<![\w-])(?:{'|'.join([*names, *OTHER_NAMES])})(?![\w-])")
    named, needed = set(), set()
    for path in ROOT.glob("hub/**/*.*"):
        if path.suffix in (".py", ".html", ".js", ".sql"):
            file = path.relative_to(ROOT).as_posix()
            start = next((start for start in STAYS if file.startswith(start)), None)
            for name in (found[0] for text in strings(path) for found in pattern.finditer(text)):
                if start and re.fullmatch("|".join(STAYS[start].split()), name):
                    needed.add(start)
                else:
                    named.add(f"{file}: {name}")
    assert sorted(named) == []
    assert sorted(STAYS.keys() - needed) == [], "these name no plugin any more; take them out"
