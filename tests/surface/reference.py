"""Writes docs/reference/public-api.md from the code."""

import re
from itertools import groupby

import click

from hub.cli import sections
from tests.surface import outer, python_names

PAGE = outer.ROOT / "docs" / "reference" / "public-api.md"
OPENING = """# The public API

<!-- `make surface` writes this page from the code. -->

What this page lists is public: a program that uses it keeps working with later releases. Later
releases may add to it, so pass optional arguments by name and allow for new JSON keys and columns.

Nothing else is promised: other modules and members, `hub.unstable`, the tables printed for people,
the wording of messages, the portal's pages and the database's own tables.
"""
PYTHON = """Import these from `hub`, unless the name says otherwise.
[Writing a plugin](../guides/plugins.md) shows them at work. A class that is shown with arguments
may be constructed; the hub makes the others, except for the protocols that a plugin implements.
An instant is a whole number of seconds since 1970, in UTC."""


def page():
    parts = {
        "Hooks": _hooks(),
        "Python": _python(),
        "Commands": _commands(),
        "Settings": _settings(),
        "Routes": _routes(),
        "Events": [_table("Kind|When", outer.LISTED["events"].items())],
        "Metrics": _metrics(),
        "Columns of a bill": _columns(),
    }
    blocks = [OPENING.strip(), _contents(parts)]
    for title, own in parts.items():
        blocks += [f"## {title}", *own]
    return "\n\n".join(blocks) + "\n"


def _contents(titles):
    anchors = (re.sub(r"[^\w ]", "", title.lower()).replace(" ", "-") for title in titles)
    return " · ".join(f"[{title}](#{at})" for title, at in zip(titles, anchors, strict=True))


def _table(headings, rows):
    """The first cell is code, unless it has marks of its own."""
    lines = [headings.split("|"), ["---"] * len(headings.split("|"))]
    for first, *rest in rows:
        cells = [first if "`" in first else f"`{first}`", *rest]
        lines.append([" ".join(cell.split()).replace("|", r"\|") for cell in cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _codes(names):
    return ", ".join(f"`{name}`" for name in names)


def _arguments(parameters, typed=False):
    written, by_name = [], False
    for one in sorted(parameters, key=lambda p: (p.position is None, p.name.count("*") != 1)):
        if one.position is None and not by_name:
            written, by_name = written + ["*"] * (not one.name.startswith("*")), True
        default = "..." if one.default and len(one.default) > 16 else one.default
        shown = typed and one.annotation not in ("", "Any", "F")
        name, equals = (f"{one.name}: {one.annotation}", " = ") if shown else (one.name, "=")
        written.append(f"{name}{equals}{default}" if default else name)
    return f"({', '.join(written)})"


def _signature(member):
    if not member.is_function:
        plain = member.type and not member.type.startswith(("Annotated", "TypeAlias"))
        return f"{member.name}: {member.type}" if plain else member.name
    result = "" if member.type in ("None", "F") else f" -> {member.type}"
    arguments = _arguments(member.parameters, typed=True)
    return f"{'async ' * member.is_async}{member.name}{arguments}{result}"


def _hooks():
    return [_table("Hook|Returns", ((_signature(h), h.doc) for h in python_names.hooks()))]


def _python():
    yield PYTHON
    yield _contents(python_names.by_task())
    for task, names in python_names.by_task().items():
        yield f"### {task}"
        if plain := [name for name in names if not name.members]:
            yield _table("Name|What", ((_title(name), name.doc) for name in plain))
        for name in (name for name in names if name.members):
            yield from _class(name)
    yield "### Older names"
    yield "Each is an alias, and stays."
    yield _table(
        "Name|Now called", ((old, f"`{new}`") for old, new in python_names.RENAMED.items())
    )
    yield "### Short names of types"
    yield "The signatures above use these. They cannot be imported."
    yield _table("Name|Stands for", ((n, f"`{t}`") for n, t in python_names.aliases().items()))


def _title(name):
    made = "" if name.constructor is None else _arguments(name.constructor)
    inner = "" if name.module in (None, "hub") else f"{name.module}."
    return inner + _signature(name) + made


def _class(name):
    promised = {one.name for one in python_names.every_name()}
    notes = [f"A kind of `{base}`." for base in name.bases if base in promised]
    if "Protocol" in name.bases and name.name not in python_names.GIVEN_BY_THE_HUB:
        notes.append("A plugin implements it.")
    if name.module is None:
        notes.append("It cannot be imported by name.")
    yield f"#### {name.name}"
    if name.constructor is not None or name.module not in (None, "hub"):
        yield f"`{_title(name)}`"
    yield " ".join([name.doc, *notes])
    runs = groupby(name.members, lambda member: member.doc)
    yield _table("Member|What", ((_codes(map(_signature, run)), doc) for doc, run in runs))


def _commands():
    yield (
        "`cemhub COMMAND --help` explains each option. The keys that `--json` prints are promised"
        " too. These options go before the command:"
        f" {_codes(_flags(outer.commands()['cemhub']))}."
    )
    top = outer.top_commands()
    for title, names in sections.by_task(top):
        found = [pair for name in names for pair in outer.below(name, top[name]).items()]
        rows = [
            (_usage(path, command), sections.summary(command), _codes(_flags(command)))
            for path, command in found
            if not isinstance(command, click.Group) or command.invoke_without_command
        ]
        yield from (f"### {title}", _table("Command|Does|Options", rows))


def _flags(command):
    return [
        flag for option in outer.options(command) for flag in option.opts + option.secondary_opts
    ]


def _usage(path, command):
    context = click.Context(command)
    return " ".join([path, *(p for one in command.params for p in one.get_usage_pieces(context))])


def _settings():
    yield (
        "These are in [hub.toml](configuration.md). A plugin's table also takes `enabled`."
        " The settings of [plans](plans.md) are promised too."
    )
    told = {}
    for table, fields in outer.settings().items():
        rows, same = [], {}
        for name, field in fields.items():
            default = outer.default(field)
            first = told.setdefault((name, field.description, default), table)
            if first == table:
                shown = "required" if field.is_required() else default and f"`{default}`"
                rows.append((name, shown if len(shown) < 40 else "a text", field.description or ""))
            else:
                same.setdefault(first, []).append(name)
        rows += [(_codes(names), "", f"As in `[{first}]`.") for first, names in same.items()]
        yield _table(f"{f'In `[{table}]`' if table else 'At the top'}|Default|Meaning", rows)


def _routes():
    yield _table("Route|Is", outer.LISTED["routes"].items())
    yield "The [REST API](apis.md#rest), with all that `/api/v1/openapi.json` says of it:"
    yield _table("Route|Does", ((at, one["summary"]) for at, one in outer.operations().items()))
    ids = sorted({int(route.when["id"]) for route in outer.routes().values() if route.when})
    paths = dict.fromkeys(route.path for route in outer.routes().values() if route.when)
    yield f"[CEM-API](apis.md#cem-api) is at {_codes(paths)}, with `id` one of {_codes(ids)}."


def _metrics():
    rows = [
        (n, kind, _codes(labels), words) for n, (kind, labels, words) in outer.metrics().items()
    ]
    return [_table("Metric|Kind|Labels|Meaning", rows)]


def _columns():
    yield (
        "The headings of [the CSV files](statements.md) are in the bill's language."
        " One with SERVICE comes once for each service."
    )
    rows = [(file, code, ", ".join(own)) for (file, code), own in sorted(outer.columns().items())]
    yield _table("File|Language|Columns, in order", rows)
