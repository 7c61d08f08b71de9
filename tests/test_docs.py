import re
from pathlib import Path

from hub import Hub, hookspecs
from hub.cli import main
from hub.runtime.config import HubSettings
from hub.runtime.discovery import installed_plugins
from tests.sample_bills import sample_bill

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in ROOT.glob("docs/*.md")}
PAGES[ROOT / "README.md"] = (ROOT / "README.md").read_text(encoding="utf-8")
MANUAL = "\n".join(PAGES.values())


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in anchors(PAGES[target]), f"{page.name}: #{anchor}"


def test_every_command_and_hook_is_in_the_manual(cemhub):
    cemhub("--help")
    names = [*main.commands, *(name for name in vars(hookspecs) if name.startswith("register_"))]
    assert [
        name for name in names if not re.search(rf"(`|cemhub (--\S+ \S+ )?){name}\b", MANUAL)
    ] == []


def test_every_setting_is_in_the_manual():
    hooks = installed_plugins().hooks("register_settings").values()
    models = [HubSettings, *(hook.function() for hook in hooks)]
    models += [field.annotation for field in HubSettings.model_fields.values()]
    names = {
        field.alias or name
        for model in models
        for name, field in getattr(model, "model_fields", {}).items()
    }
    assert [name for name in sorted(names) if not re.search(rf"[`.\[\n]{name}\b", MANUAL)] == []


def test_the_example_plugin_works(tmp_path):
    plugin = {}
    exec(re.search(r"```python\n(.*?)```", PAGES[ROOT / "docs/plugins.md"], re.DOTALL)[1], plugin)
    [exporter] = plugin["register_exporters"](plugin["register_settings"]()())
    files = exporter.export(sample_bill(), Hub(tmp_path).language("cs"))
    assert files["totals.txt"].decode().count("\n") == 3
