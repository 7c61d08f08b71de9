"""Plugins that fail to load."""

import sys
from itertools import count

import pytest

from hub import Hub, Text

MODULES = (f"trial_plugin_{number}" for number in count())
HEAD = "import sys\nfrom hub import HubError, Settings, hookimpl\n"
EXPORTER = """
class Note:
    def export(self, bill, language):
        return {"note.txt": b""}
"""
RULE = "class Rule:\n    name, options, allocate = '%s', Settings, None\n"
PLAN = """
    building = "B"
    from = 2025-01-01
    to = 2025-12-31
    [[service]]
    id = "lift"
    cost = 100
    key = "units"
"""
NO_PDF = "[plugins.pdf_export]\nenabled = false\n"


def hook(name, body, arguments=""):
    return f"@hookimpl\ndef register_{name}({arguments}):\n    {body}\n"


@pytest.fixture
def plugin(install_plugin):
    def plugin(source, name="bad", package=None):
        site = install_plugin(name, module := next(MODULES), package)
        (site / f"{module}.py").write_text(HEAD + source)
        sys.path_importer_cache.pop(str(site), None)
        return site

    return plugin


@pytest.fixture
def bill(cemhub):
    cemhub.load(places="id,kind,parent\nB,building,\nF,unit,B\n")
    cemhub.configure(NO_PDF)
    return ["bill", cemhub.write("plan.toml", PLAN), "--out", cemhub.folder / "out"]


def failures(cemhub):
    return {one["name"]: one["error"] for one in cemhub.json("plugins") if not one["enabled"]}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def", "SyntaxError"),
        ("sys.exit(0)", "it called exit(0)"),
        (hook("exporter", "return []"), "did you mean 'register_exporters'?"),
        (hook("exporters", "return []", "config"), "config"),
        ("def register_rules(): return []", "register_rules lacks the decorator"),
        (hook("commands", "sys.exit()"), "register_commands: it called exit"),
        (hook("commands", "return [print]"), "click commands"),
        (hook("settings", "return 1 / 0"), "register_settings: ZeroDivisionError"),
        (hook("settings", "return dict"), "a subclass of hub.Settings"),
        (hook("rules", "raise HubError('no')"), "register_rules: no"),
        (hook("decoders", "pass"), "register_decoders: TypeError"),
        (hook("jobs", "yield sys.exit(2)"), "register_jobs: it called exit(2)"),
        (hook("descriptions", "return 'absent'"), "absent is not a folder"),
        (hook("exporters", "return [object()]"), "object has no `export`"),
        (hook("importers", "return [print]"), "has no `suffixes`"),
        (hook("jobs", "return [print]"), "has no `name`"),
        (hook("routes", "return [print]"), "has no `routes`"),
        (EXPORTER + hook("exporters", "return [Note]"), "not the class"),
        (RULE % "cz-heating" + hook("rules", "return [Rule()]"), "bad and rules_cz each"),
        (
            "class Own(Settings):\n    bank: str\n"
            + hook("settings", "return Own")
            + hook("exporters", "return []", "settings"),
            "it needs a table [plugins.bad]",
        ),
    ],
)
def test_it_is_named_and_skipped(cemhub, plugin, caplog, source, cause):
    plugin(source)
    warnings = cemhub("check").stderr + caplog.text
    assert warnings.count("the plugin 'bad' failed to load and is skipped") == 1
    [(name, error)] = failures(cemhub).items()
    assert name == "bad" and cause in error


def test_a_faulty_description_costs_only_its_plugin(cemhub, plugin):
    folder = cemhub.write("own/meter.toml", "titel = 'A meter'").parent
    plugin(hook("descriptions", f"return {str(folder)!r}"))
    cemhub("decode", "lora", "0100e2", "--model", "elsys")
    assert "meter.toml: titel: unknown key" in failures(cemhub)["bad"]


def test_a_faulty_translation_falls_back_on_english(cemhub, plugin, caplog):
    entries = {"{n} pumps": "{počet} čerpadel", "{n} taps": "{n kohoutů", "{n} pipes": "{n} rour"}
    text = "".join(f'msgid "{english}"\nmsgstr "{czech}"\n\n' for english, czech in entries.items())
    folder = cemhub.write("own/cs.po", f'{text}#, fuzzy\nmsgid "{{n}} rooms"\nmsgstr "x"\n').parent
    (folder / "old.cs.po").write_bytes('msgid "Pump"\nmsgstr "Čerpadlo"\n'.encode("cp1250"))
    plugin(hook("translations", f"return {str(folder)!r}"))
    words = Hub(cemhub.data).language("cs")
    said = [words.say(Text(english, n=5)) for english in (*entries, "{n} rooms")]
    assert said == ["5 pumps", "5 taps", "5 rour", "5 rooms"]
    assert "{n} pumps" in caplog.text and "old.cs.po" in caplog.text


def test_of_two_with_one_name_only_a_built_in_one_stays(cemhub, plugin):
    plugin("", "twin", "one")
    plugin("", "twin", "other")
    plugin("", "csv_export", "usurper")
    for name in ("first", "second"):
        plugin(RULE % "same" + hook("rules", "return [Rule()]"), name)
    found = failures(cemhub)
    assert found.keys() == {"twin", "csv_export of usurper", "first", "second"}
    assert "one and other" in found["twin"]


def test_a_plugin_may_refuse_its_table(cemhub, plugin):
    plugin(hook("exporters", "raise HubError('no such bank')", "settings"))
    cemhub.configure("[plugins.bad]")
    assert "no such bank" in cemhub.refuses("check")


@pytest.mark.parametrize("source", ["1 / 0", hook("exporters", "1 / 0")])
def test_no_bill_goes_silently_without_an_exporter(cemhub, plugin, bill, source):
    plugin(source)
    assert [warning["code"] for warning in cemhub.json(*bill)["warnings"]] == ["plugin-failed"]
    assert "may need files from the plugin 'bad'" in cemhub.refuses(*bill, "--issue")
    assert "may need files" in cemhub.refuses("runs", "issue", 1)
    cemhub.configure(f"{NO_PDF}[plugins.bad]\n")
    assert "may need files" in cemhub.refuses(*bill)
    assert "'bad' failed to load" in cemhub.refuses("check")
    cemhub.configure(f"{NO_PDF}[plugins.bad]\nenabled = false\n")
    assert cemhub.json(*bill, "--issue")["warnings"] == []
    cemhub("check")


def test_a_built_in_exporter_is_always_needed(cemhub, bill, monkeypatch):
    monkeypatch.setitem(sys.modules, "hub_plugins.exports.csv.exporter", None)
    assert "may need files from the plugin 'csv_export'" in cemhub.refuses(*bill)
    assert not (cemhub.folder / "out").exists()


def test_only_the_plans_that_name_a_failed_rule_are_refused(cemhub, plugin, bill, caplog):
    plugin(hook("rules", "1 / 0"))
    cemhub(*bill, "--issue")
    cemhub.write("plan.toml", PLAN.replace('key = "units"', 'rule = "own"'))
    assert "no enabled plugin has the rule 'own'" in cemhub.refuses(*bill)
    assert "'bad' failed to load" in caplog.text


def test_a_hook_may_leave_out_its_settings(cemhub, plugin):
    plugin(hook("transports", "return []") + hook("notifiers", "return []"), "good")
    cemhub.configure("[[plugins.good]]")
    cemhub("check")
    assert Hub(cemhub.data).plugins.transports() == {}


def test_the_server_goes_on_without_them(server, plugin):
    hooks = ("transports", "notifiers", "decoders", "jobs", "routes", "translations")
    for name in hooks:
        plugin(hook(name, "sys.exit(1)"), name)
    server.environment["PYTHONPATH"] = str(plugin("sys.exit(1)", "module"))
    names = (*hooks, "module")
    server.start("".join(f"[plugins.{name}]\n" for name in names))
    assert [name for name in names if f"'{name}' failed to load" not in server.log()] == []
