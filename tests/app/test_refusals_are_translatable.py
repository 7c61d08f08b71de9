"""A refusal is a `Text`, so that a page can show it in its reader's language."""

import ast
import re
from pathlib import Path

import pytest

HUB = Path(__file__).parents[2] / "hub"

# Besides whatever is raised, these take a cause.
REFUSING = re.compile(r"(.*\.)?_?(Problem|problem|refuse|refusal|reject|\w*Fault|\w+Error|Text)")
# For programmers, and click's own usage errors, which stand among its English help.
EXEMPT_CALLS = re.compile(r"(Type|Runtime|Attribute|NotImplemented|NotADirectory)Error|click\..*")
# By the start of a module's path, or of "path: string".
EXEMPT = {
    "app/plugin": "a plugin that cannot load is its programmer's fault",
    "facade.py": "a plugin's programmer called it wrongly",
    "store/readings.py: the times must rise": "a guard against a programmer's mistake",
    "store/state.py": "a plugin's programmer chose the key",
    "model/rounding.py: the amounts": "a rule's programmer passed the wrong total",
    "auth/errors.py: there is no such": "the page of a 404 shows no cause",
    "server/": "the log and hub.toml have it; the health page quotes it, marked as English",
    "cli/": "the usage of commands, like click's own errors",
    "scaffold/": "for whoever writes a plugin",
    "testing/": "for whoever writes a plugin",
    **dict.fromkeys(
        (f"protocols/{name}" for name in ("language", "drafts", "grammar", "catalogue", "samples")),
        "for whoever writes a device description",
    ),
}


def plain_strings(node, assigned):
    """The English that an argument holds outside a `Text`."""
    match node:
        case ast.Constant(value=str(text)) if re.search(r"[a-z]{2} [a-z]", text):
            yield text
        case ast.JoinedStr(values=parts):
            text = "".join(p.value if isinstance(p, ast.Constant) else "xx" for p in parts)
            if re.search(r"[a-z]{2}:? [a-z]", text):
                yield text
        case ast.Call(func=ast.Name(id="suggest")):
            yield "suggest(), where suggestion() is translatable"
        case ast.Call(func=ast.Name(id="str"), args=[ast.Name(id="error")]):
            yield "str(error), where worded(error) is translatable"
        case ast.Name(id=name):
            for value in assigned.get(name, ()):
                yield from plain_strings(value, {})
        case ast.IfExp() | ast.BoolOp() | ast.BinOp():
            for inner in ast.iter_child_nodes(node):
                yield from plain_strings(inner, assigned)


def assignments(nodes):
    found = {}
    for node in nodes:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            found.setdefault(node.targets[0].id, []).append(node.value)
    return found


def plain_refusals(source):
    module = ast.parse(source)
    constants = assignments(module.body)
    for function in (
        node
        for node in ast.walk(module)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    ):
        nodes = list(ast.walk(function))
        assigned = constants | assignments(nodes)
        raised = [node.exc for node in nodes if isinstance(node, ast.Raise)]
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            name = ast.unparse(call.func)
            if (call in raised or REFUSING.fullmatch(name)) and not EXEMPT_CALLS.fullmatch(name):
                given = [word.value for word in call.keywords] if name == "Text" else call.args
                for argument in given if name != "not_found" else ():
                    yield from plain_strings(argument, assigned)


def test_no_refusal_is_a_plain_string():
    found = {
        f"{path.relative_to(HUB).as_posix()}: {text}"
        for path in HUB.rglob("*.py")
        for text in plain_refusals(path.read_text(encoding="utf-8"))
    }
    assert sorted(one for one in found if not one.startswith(tuple(EXEMPT))) == []
    assert [start for start in EXEMPT if not any(one.startswith(start) for one in found)] == []


def test_nor_is_one_that_a_manager_meets_in_an_upload_or_a_bill_s_files():
    plugins = HUB.with_name("plugins")
    # These have only commands, or the operator's watched folder.
    exempt = re.compile(r"commands|key_|blank_tables|watched")
    found = [
        f"{path.name}: {text}"
        for folder in ("csv_import", "exports/pdf", "exports/csv")
        for path in (plugins / folder).rglob("*.py")
        if not exempt.search(path.relative_to(plugins).as_posix())
        for text in plain_refusals(path.read_text(encoding="utf-8"))
    ]
    assert found == []


@pytest.mark.parametrize(
    "statement",
    [
        "raise HubError('it is wrong')",
        "raise Anything(f'{name} is wrong')",
        "cause = 'it is wrong'; problems.append(document.problem(at, cause))",
        "raise HubError(str(error))",
        "raise HubError(Text('no {name}{hint}', name=name, hint=suggest(name, known)))",
        "report.refuse(file, line, TEXT if known else 'it is wrong')",
    ],
)
def test_the_ways_to_write_one_are_found(statement):
    assert list(plain_refusals(f"def check(): {statement}"))
