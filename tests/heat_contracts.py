"""District-heat contracts, put together from pieces."""

from hub_plugins.district_heat.contract import MONTH_NAMES

HEAD = """name = "Sample"
year = 2025
{top}
[[prices]]
from = 2025-01-01
vat_percent = 12
per_gj = 305.00
per_agreed_kw = 1290.60
per_agreed_gj = 250.50
"""


def monthly(rest=0, **figures):
    return "{ " + ", ".join(f"{name} = {figures.get(name, rest)}" for name in MONTH_NAMES) + " }"


def contract(cemhub, *lines, top=""):
    return cemhub.write("contract.toml", HEAD.format(top=top) + "\n".join(lines) + "\n")


def invoice(cemhub, *lines, month=None, top=""):
    when = ["--month", month] if month else []
    return cemhub.json("district-heat", "invoice", contract(cemhub, *lines, top=top), *when)


def items(report, field="amount"):
    return {line["item"]: line[field] for line in report["lines"]}


def warnings(report):
    return [warning["code"] for warning in report["warnings"]]
