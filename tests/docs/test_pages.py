import ast
import re

import pytest

from hub import Hub
from hub.billing.checks.findings import KINDS
from tests.docs.pages import PAGES, ROOT
from tests.sample_bills import sample_bill


def anchors(path):
    headings = re.findall(r"^#+ (.*)", PAGES[path.relative_to(ROOT).as_posix()].prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.prose):
        yield (page.path.parent / file).resolve() if file else page.path, anchor


def test_every_link_leads_somewhere():
    broken = [
        f"{name}: {target.name}#{anchor}"
        for name, page in PAGES.items()
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page_and_each_picture_is_shown():
    listed = {target for target, _ in links(PAGES["README.md"])} | {ROOT / "README.md"}
    assert {page.path for page in PAGES.values()} - listed == set()
    linked = {target for page in PAGES.values() for target, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) - linked == set()


def test_the_index_leads_to_every_page_of_the_manual():
    index = PAGES["docs/README.md"]
    listed = {target for target, _ in links(index)} | {index.path}
    assert set(ROOT.glob("docs/**/*.md")) - listed == set()


def test_no_block_is_left_open():
    """Its commands would pass for prose, and never be run."""
    assert [name for name, page in PAGES.items() if "```" in page.prose] == []


def definitions(node):
    """The names of its functions and classes, with members also as `Class.member`."""
    for inner in node.body:
        if isinstance(inner, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield inner.name
        if isinstance(inner, ast.ClassDef):
            for member in definitions(inner):
                yield from (member, f"{inner.name}.{member}")


def test_a_function_is_in_the_file_that_a_page_says():
    said = r"`([\w.]+)`\s+in\s+`([\w/]+\.py)`"
    named = {pair for page in PAGES.values() for pair in re.findall(said, page.prose)}
    assert len(named) > 15
    absent = [
        f"{name} in {file}"
        for name, file in named
        if name not in definitions(ast.parse((ROOT / file).read_text(encoding="utf-8")))
    ]
    assert absent == []


def test_the_project_s_files_that_a_page_names_exist():
    own = r"(?:hub|hub_core|plugins|tests|deploy|benchmarks|examples)/[\w/.]+"
    named = {span for page in PAGES.values() for span in page.spans if re.fullmatch(own, span)}
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if "```python" in page.text])
def test_python_examples_compile_and_import_what_exists(name):
    for block in PAGES[name].blocks:
        if block.kind == "python":
            compile(block.text, name, "exec")
            exec("\n".join(re.findall(r"^from hub\S* import .*", block.text, re.MULTILINE)), {})


def test_the_example_plugin_works(tmp_path):
    plugin = {}
    exec(next(b.text for b in PAGES["docs/guides/plugins.md"].blocks if b.kind == "python"), plugin)
    [exporter] = plugin["register_exporters"](plugin["register_settings"]()())
    files = exporter.export(sample_bill(), Hub(tmp_path).language("cs"))
    assert files["totals.txt"].decode().count("\n") == 3


def test_every_finding_of_a_bill_is_in_the_manual():
    folders = ["hub/billing", "hub/metering", "plugins/rules_cz", "plugins/district_heat"]
    made = re.compile(r'(?:Finding\(|\.flag\(|\bwarn\((?:[\w.]*charge, )?)\s*"([a-z0-9-]+)"')
    sources = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    codes = {*KINDS, *(code for path in sources for code in made.findall(path.read_text("utf-8")))}
    manual = "".join(page.text for name, page in PAGES.items() if "public-api" not in name)
    assert len(codes) > 70
    assert sorted(code for code in codes if f"`{code}`" not in manual) == []
