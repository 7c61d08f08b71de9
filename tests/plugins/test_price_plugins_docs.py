"""The manual pages of the tariffs and of district heat keep up with the code."""

import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from hub_plugins.district_heat import contract, terms
from hub_plugins.tariffs import price_list

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("module", "page"),
    [(price_list, "tariffs"), (contract, "district-heat"), (terms, "district-heat")],
)
def test_every_setting_is_documented(module, page):
    words = set(re.findall(r"\w+", (ROOT / f"docs/guides/{page}.md").read_text(encoding="utf-8")))
    models = [m for m in vars(module).values() if isinstance(m, type(BaseModel))]
    names = {field.alias or name for m in models for name, field in m.model_fields.items()}
    assert names - words == set()
