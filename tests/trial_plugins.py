"""Plugins from outside the repository, written in a test, and a house to try them on."""

import html
import re
import sys
import tomllib
from decimal import Decimal
from itertools import count
from textwrap import dedent

_MODULES = (f"outside_plugin_{number}" for number in count())
TEXT, CHECK = "/manage/plan/text?building=B", "/manage/plan/check?building=B"
YEAR = 'building = "B"\nfrom = 2024-01-01\nto = 2024-12-31\n'


def write_plugin(install_plugin, source, name="acme"):
    """Returns the folder that holds it."""
    site = install_plugin(name, module := next(_MODULES))
    (site / f"{module}.py").write_text(dedent(source), encoding="utf-8")
    sys.path_importer_cache.pop(str(site), None)
    return site


def with_house(trial_hub):
    trial_hub.configure("[plugins.pdf_export]\nenabled = false")
    trial_hub.load(
        places="id,kind,parent,area\nB,building,,\nF1,unit,B,40\nF.2,unit,B,60\n",
        meters="id,place,medium\nW1,F1,cold_water\nW2,F.2,cold_water\n",
        occupants="id,unit,name,from,persons\nO1,F1,One,2020-01-01,1\nO2,F.2,Two,2020-01-01,3\n",
        readings="meter,time,value\nW1,2024-01-01,0\nW1,2025-01-01,10\n"
        "W2,2024-01-01,0\nW2,2025-01-01,30\n",
    )
    return trial_hub


def start_plan(trial_hub, services):
    trial_hub.submit("/manage/plan/new?building=B", {"start": "blank"})
    assert trial_hub.submit(TEXT, {"text": YEAR + dedent(services)}).status == 200


def services_in(trial_hub):
    text = re.search(r"(?s)<textarea.*?>(.*)</textarea>", trial_hub.visit(TEXT).html)[1]
    return tomllib.loads(html.unescape(text), parse_float=Decimal)["service"]


def service_form(row=None, method=None):
    asked = f"&row={row}" if row else f"&method={method}"
    return f"/manage/plan/service?building=B{asked}"
