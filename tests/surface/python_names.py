"""The names in python.toml, each with its definition and its words, read from the source."""

import ast
import inspect
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

LISTED = tomllib.loads(Path(__file__).with_name("python.toml").read_text(encoding="utf-8"))
RENAMED = LISTED.pop("renamed")
# Base classes whose members count as those of the promised class.
HIDDEN_BASES = {
    "DataFolder": "hub.app.data_folder",
    "Services": "hub.hookspecs",
    "ReadingService": "hub.readings.service",
    "SiteService": "hub.sites.service",
}
# Protocols that no plugin implements, which may therefore grow.
GIVEN_BY_THE_HUB = {"DecodeContext"}
_ALIAS = re.compile(r"^(\w+)(?:: TypeAlias)? = (.*[^\[(\n])$", re.MULTILINE)
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: str
    default: str | None
    # None for one that is given only by name.
    position: int | None


@dataclass(frozen=True)
class Member:
    name: str
    node: ast.stmt
    doc: str

    @property
    def decorators(self):
        return [ast.unparse(d) for d in getattr(self.node, "decorator_list", ())]

    @property
    def is_function(self):
        return isinstance(self.node, FUNCTIONS) and not any(
            name.endswith("property") for name in self.decorators
        )

    @property
    def is_async(self):
        return isinstance(self.node, ast.AsyncFunctionDef) and not self._is_context

    @property
    def _is_context(self):
        return any(name.endswith("contextmanager") for name in self.decorators)

    @property
    def type(self):
        """Of a field, or of a function's result."""
        node = getattr(self.node, "returns", None) or getattr(self.node, "annotation", None)
        written = _annotation(node)
        return written.replace("Iterator", "ContextManager", 1) if self._is_context else written

    @property
    def parameters(self):
        return _parameters(self.node.args)


@dataclass(frozen=True)
class Name(Member):
    # Where it is imported from; None for a class that is only met as a result.
    module: str | None = None
    members: tuple[Member, ...] = ()
    unpromised: frozenset[str] = frozenset()
    # None unless a program may construct it.
    constructor: tuple[Parameter, ...] | None = None

    @property
    def path(self):
        return f"{self.module or 'result'}.{self.name}"

    @property
    def bases(self):
        return [base for base in _bases(self.node) if base not in HIDDEN_BASES]


@cache
def by_task():
    return {
        task: [_name(key, members.split()) for key, members in names.items()]
        for task, names in LISTED.items()
    }


def every_name():
    return [name for names in by_task().values() for name in names]


def hooks():
    return [hook for name, hook in _module("hub.hookspecs").items() if hook.is_function]


def aliases():
    """What the short names of types stand for, by those that promised signatures use."""
    members = [one for name in every_name() for one in (name, *name.members)]
    types = [one.type for one in members]
    types += [p.annotation for one in members if one.is_function for p in one.parameters]
    used = set(re.findall(r"\b[A-Z][a-z]\w+", " ".join(types))) - {one.name for one in every_name()}
    found = {}
    for path in sorted(Path(find_spec("hub").origin).parent.rglob("*.py")):
        for name, meaning in _ALIAS.findall(path.read_text(encoding="utf-8")):
            if name in used:
                assert found.setdefault(name, meaning) == meaning, f"two types are called {name}"
    return dict(sorted(found.items()))


def _name(key, listed):
    promised = [word for word in listed if not word.startswith("-")]
    home, _, name = key.removesuffix("()").rpartition(":")
    module = None
    if not home:
        module, _, name = f"hub.{name}".rpartition(".")
        home = _homes(module).get(name, module)
    own = _module(home).get(name)
    assert own, f"{key} is promised, but is no longer in {home}"
    inside = _members(own.node, _source(home)[1]) if isinstance(own.node, ast.ClassDef) else {}
    for base in HIDDEN_BASES.keys() & _bases(own.node):
        there = HIDDEN_BASES[base]
        inside = _members(_module(there)[base].node, _source(there)[1]) | inside
    gone = [member for member in promised if member not in inside]
    assert not gone, f"{name} no longer has {gone}, which are promised"
    made = _constructor(inside, listed) if key.endswith("()") else None
    members, rest = tuple(inside[member] for member in promised), frozenset(inside) - {*promised}
    return Name(name, own.node, own.doc, module, members, rest, made)


def _bases(node):
    return [ast.unparse(base).partition("[")[0] for base in getattr(node, "bases", ())]


@cache
def _source(module):
    text = Path(find_spec(module).origin).read_text(encoding="utf-8")
    return ast.parse(text), text.splitlines()


@cache
def _homes(module):
    imports = [node for node in ast.walk(_source(module)[0]) if isinstance(node, ast.ImportFrom)]
    return {name.name: node.module for node in imports for name in node.names}


@cache
def _module(module):
    return _members(*_source(module))


def _members(parent, lines):
    """A comment that starts with "These" also covers the fields after it, and "Both" one more."""
    found, shared, left = {}, "", 0
    for node, following in zip(parent.body, [*parent.body[1:], None], strict=True):
        if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
            found[node.name] = Member(node.name, node, ast.get_docstring(node) or "")
            if node.name == "__init__":
                found = _members(node, lines) | found
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            if doc := _comment(node, lines) or _string(following):
                shared, left = doc, {"These": 99, "Both": 1}.get(doc.split()[0], 0)
            elif left:
                doc, left = shared, left - 1
            found |= {name: Member(name, node, doc) for name in _assigned(node, parent)}
    return found


def _assigned(node, parent):
    [target, *_] = getattr(node, "targets", None) or [node.target]
    attribute = "attr" if isinstance(parent, FUNCTIONS) else "id"
    parts = getattr(target, "elts", [target])
    return [getattr(part, attribute) for part in parts if hasattr(part, attribute)]


def _comment(node, lines):
    first = last = node.lineno - 1
    while lines[first - 1].lstrip().startswith("#"):
        first -= 1
    return " ".join(line.lstrip("# ") for line in lines[first:last])


def _string(node):
    is_string = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return inspect.cleandoc(node.value.value) if is_string else ""


def _annotation(node):
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    return ast.unparse(node) if node else ""


def _parameters(args):
    ordered = [arg for arg in (*args.posonlyargs, *args.args) if arg.arg not in ("self", "cls")]
    defaults = [None] * (len(ordered) - len(args.defaults)) + args.defaults
    found = [
        Parameter(arg.arg, _annotation(arg.annotation), default and ast.unparse(default), position)
        for position, (arg, default) in enumerate(zip(ordered, defaults, strict=True))
    ]
    found += [
        Parameter(arg.arg, _annotation(arg.annotation), default and ast.unparse(default), None)
        for arg, default in zip(args.kwonlyargs, args.kw_defaults, strict=True)
    ]
    for stars, arg in (("*", args.vararg), ("**", args.kwarg)):
        if arg:
            found.append(Parameter(stars + arg.arg, _annotation(arg.annotation), "", None))
    return tuple(found)


def _constructor(inside, listed):
    if "__init__" in inside:
        return tuple(one for one in inside["__init__"].parameters if f"-{one.name}" not in listed)
    fields = [member for member in inside.values() if isinstance(member.node, ast.AnnAssign)]
    fields = [field for field in fields if "init=False" not in ast.unparse(field.node)]
    by_name = next((at for at, field in enumerate(fields) if field.type == "KW_ONLY"), len(fields))
    every = [
        Parameter(field.name, field.type, _default(field.node.value), at if at < by_name else None)
        for at, field in enumerate(fields)
        if at != by_name
    ]
    return tuple(one for one in every if one.name in listed or one.default is None)


def _default(value):
    if not (isinstance(value, ast.Call) and ast.unparse(value.func).endswith("field")):
        return value and ast.unparse(value)
    given = {keyword.arg: ast.unparse(keyword.value) for keyword in value.keywords}
    return f"{given['default_factory']}()" if "default_factory" in given else given.get("default")
