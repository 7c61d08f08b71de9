"""Helpers for the JSON forms of results, which the command line and the APIs share."""

from collections.abc import Iterable
from typing import Any

from hub.model.text import Finding

Json = dict[str, Any]


def warnings_json(findings: Iterable[Finding]) -> list[Json]:
    return [{**f.as_json(), **({"grave": True} if f.grave else {})} for f in findings]
