import ast
import re

import click
from click.testing import CliRunner

from hub.cli import main, sections
from tests.surface import outer, python_names, reference

MANUAL = "\n".join(
    path.read_text(encoding="utf-8")
    for path in [*outer.ROOT.glob("docs/**/*.md"), outer.ROOT / "README.md"]
    if path != reference.PAGE
)


def test_every_python_name_and_member_is_explained():
    names = [*python_names.hooks(), *python_names.every_name()]
    bare = [name.name for name in names if not name.doc]
    bare += [f"{n.name}.{m.name}" for n in names for m in getattr(n, "members", ()) if not m.doc]
    assert bare == []


def test_every_command_option_setting_route_and_metric_is_explained():
    words = {path: command.help for path, command in outer.commands().items()}
    for path, command in outer.commands().items():
        words |= {f"{path} {option.opts[0]}": option.help for option in outer.options(command)}
    for table, fields in outer.settings().items():
        words |= {f"[{table}] {name}": field.description for name, field in fields.items()}
    words |= {address: one.get("summary") for address, one in outer.operations().items()}
    words |= {name: about for name, (_, _, about) in outer.metrics().items()}
    bare = [name for name, text in words.items() if not text]
    assert bare == [], "give each a docstring or a help text where it is defined"


def test_every_command_and_hook_is_in_the_manual():
    names = [*outer.top_commands(), *(hook.name for hook in python_names.hooks())]
    assert [n for n in names if not re.search(rf"(`|cemhub (--\S+ \S+ )?){n}\b", MANUAL)] == []


def test_every_setting_is_in_the_manual():
    tables = outer.settings() | outer.plan_settings()
    names = sorted({name for fields in tables.values() for name in fields})
    absent = [name for name in names if not re.search(rf"([`.\[\n]|[{{,] ){name}\b", MANUAL)]
    assert absent == [], "name each on its page in docs/; the reference does not count"


def test_help_shows_each_command_in_a_section_with_its_whole_summary():
    top = outer.top_commands()
    listed = dict(sections.by_task(top))
    assert sections.OTHERS not in listed
    assert sorted(name for names in listed.values() for name in names) == sorted(top)
    assert set(" ".join(sections.SECTIONS.values()).split()) <= set(top)
    for path, group in outer.commands().items():
        if isinstance(group, click.Group):
            shown = (
                CliRunner().invoke(main, [*path.split()[1:], "--help"], terminal_width=78).stdout
            )
            for name, command in (top if group is main else group.commands).items():
                assert re.search(rf"  {name} +{re.escape(sections.summary(command))}\n", shown), (
                    name
                )


def test_another_plugin_s_command_has_a_section():
    commands = {"bill": click.Command("bill"), "wash": click.Command("wash")}
    assert dict(sections.by_task(commands)) == {"Billing": ["bill"], sections.OTHERS: ["wash"]}


def _patterns(node):
    """The kinds of event that a piece of code may spell, with .+ for a gap in an f-string."""
    for inner in ast.walk(node):
        parts = inner.values if isinstance(inner, ast.JoinedStr) else [inner]
        texts = [part.value if isinstance(part, ast.Constant) else "*" for part in parts]
        if re.fullmatch(r"[a-z_]+\.[a-z_*]+", text := "".join(map(str, texts))):
            yield text.replace(".", r"\.").replace("*", ".+")


def test_the_listed_events_are_those_that_the_code_raises():
    spelt, raised = set(), set()
    for path in [*outer.ROOT.glob("hub/**/*.py"), *outer.ROOT.glob("plugins/**/*.py")]:
        if "raise_event" in (text := path.read_text(encoding="utf-8")):
            spelt |= set(_patterns(tree := ast.parse(text)))
            calls = [n for n in ast.walk(tree) if isinstance(n, ast.Call) and n.args]
            raising = [call for call in calls if getattr(call.func, "attr", "") == "raise_event"]
            raised |= {kind for call in raising for kind in _patterns(call.args[0])}
    listed = outer.LISTED["events"]
    assert [kind for kind in listed if not any(re.fullmatch(one, kind) for one in spelt)] == []
    assert [one for one in raised if not any(re.fullmatch(one, kind) for kind in listed)] == []
