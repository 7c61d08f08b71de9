"""What the hub offers besides Python: commands, settings, routes, events, metrics and columns."""

import csv
import json
import re
import tomllib
import typing
from dataclasses import replace
from decimal import Decimal
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from click.testing import CliRunner
from prometheus_client.metrics import MetricWrapperBase
from pydantic import BaseModel

from hub import Address, Hub
from hub.app.config import HubSettings
from hub.app.plugin_discovery import installed_plugins
from hub.billing.plan import PlanSettings
from hub.cli import main
from hub.server.metrics import Metrics
from tests.sample_bills import sample_bill

ROOT = Path(__file__).parents[2]
LISTED = tomllib.loads(Path(__file__).with_name("outer.toml").read_text(encoding="utf-8"))


def _built_in(hook):
    installed = installed_plugins()
    return {n: h for n, h in sorted(installed.hooks(hook).items()) if n in installed.built_in}


def top_commands():
    """Without those that other tests' plugins have left behind."""
    CliRunner().invoke(main, ["--version"])
    return {
        name: command
        for name, command in main.commands.items()
        if command.callback.__module__.partition(".")[0] in ("hub", "hub_plugins")
    }


def commands():
    """By their words, such as "cemhub runs list"."""
    found = {"cemhub": main}
    for name, command in top_commands().items():
        found |= below(f"cemhub {name}", command)
    return found


def below(path, command):
    found = {path: command}
    for name, inner in getattr(command, "commands", {}).items():
        found |= below(f"{path} {name}", inner)
    return found


def options(command):
    return [parameter for parameter in command.params if isinstance(parameter, click.Option)]


def _within(annotation):
    yield annotation
    for inner in typing.get_args(annotation):
        yield from _within(inner)


def choices(field):
    literals = [
        one for one in _within(field.annotation) if typing.get_origin(one) is typing.Literal
    ]
    return [choice for literal in literals for choice in typing.get_args(literal)]


def _tables(path, model, above=()):
    found = {path: {}}
    for name, field in model.model_fields.items():
        inner = [
            one
            for one in _within(field.annotation)
            if isinstance(one, type) and not typing.get_origin(one) and issubclass(one, BaseModel)
        ]
        if inner and inner[0] not in (*above, model):
            table = f"{path}.{field.alias or name}".lstrip(".")
            found |= _tables(table, inner[0], (*above, model))
        else:
            found[path][field.alias or name] = field
    return found


def settings():
    """The fields of hub.toml, by their table's name. The top has the name ""."""
    found = _tables("", HubSettings)
    del found[""]["plugins"]
    for name, hook in _built_in("register_settings").items():
        found |= _tables(f"plugins.{name}", hook.function())
    return found


def plan_settings():
    found = _tables("plan", PlanSettings)
    for rule in _collected("register_rules"):
        found |= _tables(f"rule {rule.name}", rule.options)
    return found


def default(field):
    """As TOML; "" if there is none."""
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return str(value)
    plain = str(value) if isinstance(value, Address) else value
    return json.dumps(plain, default=str, ensure_ascii=False)


@cache
def _collected(hook):
    with TemporaryDirectory() as folder, Hub(folder) as hub:
        made = hub.plugins.collect(hook)
    return [one for one in made if type(one).__module__.startswith(("hub.", "hub_plugins."))]


def routes():
    """Those of the APIs, by method and address."""
    return {_address(route): route for api in _collected("register_routes") for route in api.routes}


def _address(route):
    path = re.sub(r":[^}]*", "", route.path)
    return f"{route.method} {path}" + "".join(f"?{key}={is_}" for key, is_ in route.when.items())


@cache
def openapi():
    return json.loads(routes()["GET /api/v1/openapi.json"].handle(None).body)


def operations():
    return {
        f"{method.upper()} {path}": operation
        for path, methods in openapi()["paths"].items()
        for method, operation in methods.items()
    }


def metrics():
    """Each one's kind, labels and words, by the name that Prometheus sees."""
    found = {}
    for metric in vars(Metrics()).values():
        if isinstance(metric, MetricWrapperBase):
            [family] = metric.describe()
            name = family.name + "_total" * (family.type == "counter")
            found[name] = family.type, metric._labelnames, family.documentation
    return found


@cache
def columns():
    """The headings of a bill's CSV files, by file and language."""
    [exporter] = [e for e in _collected("register_exporters") if ".csv." in type(e).__module__]
    bill, found = replace(sample_bill(), draft=False), {}
    with TemporaryDirectory() as folder:
        for code in ("en", "cs"):
            for name, content in exporter.export(bill, Hub(folder).language(code)).items():
                lines = content.decode("utf-8-sig").splitlines()
                headings = next(csv.reader(lines, delimiter=";"))
                general = (re.sub(": .*", ": SERVICE", heading) for heading in headings)
                found[name, code] = list(dict.fromkeys(general))
    return found
