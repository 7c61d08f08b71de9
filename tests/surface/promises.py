"""The whole surface as lines of text. A released line may never go.

The exception is a line "THING requires PART". It may go, but may not be new for a known THING.
"""

import ast
import re
from hashlib import sha256
from pathlib import Path

import click

from hub.store.migrations import MIGRATIONS
from tests.surface import outer, python_names

SNAPSHOT = Path(__file__).with_name("promised.txt")
REQUIRES = " requires "
# Constants that a released signature names as a default. Their values are the same.
RENAMED_DEFAULTS = {"LARGEST_BODY": "MAX_BODY_BYTES"}


def recorded():
    return set(SNAPSHOT.read_text(encoding="utf-8").splitlines())


def present():
    kinds = (_python, _commands, _settings, _routes, _operations, _schemas, _rest, schema_steps)
    lines = {line for kind in kinds for line in kind()}
    return lines | {_by_older_names(line) for line in lines if line.startswith(("python", "hook"))}


def _by_older_names(line):
    for old, new in (python_names.RENAMED | RENAMED_DEFAULTS).items():
        line = re.sub(rf"\b{re.escape(new)}\b", old, line)
    return line


def broken(before, now):
    gone = [f"gone: {line}" for line in before - now if REQUIRES not in line]
    demands = [line for line in now - before if REQUIRES in line]
    return sorted(gone + [f"new: {line}" for line in demands if line.split(REQUIRES)[0] in before])


def schema_steps():
    for step in MIGRATIONS:
        yield f"schema {step.name} {sha256(step.read_text(encoding='utf-8').encode()).hexdigest()}"


def _python():
    for hook in python_names.hooks():
        # A plugin takes only those of a hook's arguments that it wants.
        yield from (line for line in _member(f"hook {hook.name}", hook) if REQUIRES not in line)
    for name in python_names.every_name():
        own = f"python {name.path}"
        yield from _member(own, name)
        yield from (f"{own} is a {base}" for base in name.bases)
        if name.constructor is not None:
            yield from _call(f"{own}()", name.constructor)
        for member in name.members:
            for line in _member(f"{own}.{member.name}", member):
                yield from {line, line.replace("returns Self", f"returns {name.name}")}
            if "IntEnum" in name.bases:
                yield f"{own}.{member.name} = {ast.unparse(member.node.value)}"
        if "Protocol" in name.bases and name.name not in python_names.GIVEN_BY_THE_HUB:
            asked = [*(member.name for member in name.members), *name.unpromised]
            yield from (own + REQUIRES + one for one in asked)


def _member(own, member):
    yield own
    if member.is_function:
        yield from _call(own, member.parameters)
        yield f"{own} {'is awaited for' if member.is_async else 'returns'} {member.type}"
    elif member.type:
        yield f"{own} is {member.type}"


def _call(own, parameters):
    yield own
    for one in parameters:
        place = "" if one.position is None else f", at {one.position}"
        # A line for each member of a union, so that taking more is an addition.
        for kind in re.split(r" \| (?![^\[]*\])", one.annotation):
            yield f"{own} takes {one.name}: {kind}{place}"
        if one.default is None:
            yield own + REQUIRES + one.name
        elif one.default:
            yield f"{own} defaults {one.name} = {one.default}"


def _commands():
    for path, command in outer.commands().items():
        yield (own := f"command {path}")
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        for one in command.params:
            names = one.opts + one.secondary_opts
            if one in arguments:
                names = [f"argument {arguments.index(one) + 1}"]
            yield from (f"{own} {name}" for name in names)
            yield from (f"{own} {names[0]} {trait}" for trait in _traits(one))
            if one.required:
                yield own + REQUIRES + names[0]


def _traits(parameter):
    is_flag = getattr(parameter, "is_flag", False)
    yield "is a flag" if is_flag else f"is {parameter.type.name}"
    yield from (f"may be {choice}" for choice in getattr(parameter.type, "choices", ()))
    if parameter.multiple or parameter.nargs == -1:
        yield "may repeat"
    if parameter.envvar:
        yield f"reads {parameter.envvar}"
    if not is_flag and isinstance(parameter.default, str | int | float) and parameter.default != "":
        yield f"defaults to {parameter.default}"


def _settings():
    for table, fields in (outer.settings() | outer.plan_settings()).items():
        yield (own := f"setting [{table}]")
        for name, field in fields.items():
            yield f"{own} {name}"
            yield from (f"{own} {name} may be {choice}" for choice in outer.choices(field))
            if field.is_required():
                yield own + REQUIRES + name
            elif default := outer.default(field):
                yield f"{own} {name} defaults to {default}"


def _routes():
    yield from (f"route {address}" for address in outer.LISTED["routes"])
    for address, route in outer.routes().items():
        yield f"route {address}"
        for who in ["anyone"] if route.public else route.roles:
            yield f"route {address} is open to {who}"


def _operations():
    for address, operation in outer.operations().items():
        yield (own := f"api {address}")
        yield f"{own} is called {operation['operationId']}"
        for parameter in operation.get("parameters", ()):
            name = f"{parameter['in']} {parameter['name']}"
            yield from (f"{own} takes {name}: {kind}" for kind in _kinds(parameter["schema"]))
            if parameter.get("required"):
                yield own + REQUIRES + name
        bodies = {"takes": operation.get("requestBody", {})}
        bodies |= {f"gives {s}": r for s, r in operation["responses"].items() if s < "300"}
        for verb, body in bodies.items():
            yield from [f"{own} {verb}"] if body else []
            for media, content in body.get("content", {}).items():
                kinds = _kinds(content.get("schema", {}))
                yield from (f"{own} {verb} {media}: {kind}" for kind in kinds)


def _schemas():
    schemas = outer.openapi()["components"]["schemas"]
    sent = _referred([one.get("requestBody") for one in outer.operations().values()], schemas)
    for name, schema in schemas.items():
        yield (own := f"api {name}")
        yield from (f"{own} is {kind}" for kind in _kinds(schema))
        for field in schema.get("required", ()):
            yield own + (REQUIRES if name in sent else " always has ") + field


def _referred(node, schemas):
    if isinstance(node, dict) and "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        return {name, *_referred(schemas[name], schemas)}
    inner = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return {name for one in inner for name in _referred(one, schemas)}


def _kinds(schema):
    """Each shape that a value may have."""
    if "$ref" in schema:
        return [schema["$ref"].rpartition("/")[2]]
    if either := schema.get("anyOf") or schema.get("oneOf"):
        return [kind for one in either for kind in _kinds(one)]
    if "enum" in schema:
        return [repr(value) for value in schema["enum"]]
    if "items" in schema:
        return [f"list of {kind}" for kind in _kinds(schema["items"])]
    if fields := schema.get("properties"):
        return [f"{{{name}: {kind}}}" for name, field in fields.items() for kind in _kinds(field)]
    if isinstance(values := schema.get("additionalProperties"), dict):
        return [f"map of {kind}" for kind in _kinds(values)]
    return [f"{schema.get('type', 'any')} {schema.get('format', '')}".strip()]


def _rest():
    yield from (f"event {kind}" for kind in outer.LISTED["events"])
    for name, (kind, labels, _) in outer.metrics().items():
        yield f"metric {name} is a {kind}"
        yield from (f"metric {name} has the label {label}" for label in labels)
    for (file, language), headings in outer.columns().items():
        for position, heading in enumerate(headings, 1):
            yield f"column {file} {language} {position:02} {heading}"
