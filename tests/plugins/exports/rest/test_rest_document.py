"""Schemathesis against a real server: no 5xx, and every reply as the document has it."""

import hypothesis
import pytest
import schemathesis
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.plugins.exports.rest.client import ENDPOINTS
from tests.web.calls import Target

pytestmark = pytest.mark.full


CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
REAL = Target("acme", "HOME", "FLAT", "WATER", "ME", (0, 0, 1, 4)).values() | {"place": "HOME"}
# The day of a move.
REAL["day"] = "2025-01-11"


@pytest.fixture(scope="module")
def schema(api):
    schema = schemathesis.openapi.from_dict(api.ok("/openapi.json"))
    schema.validate()
    schema.config.update(base_url=f"http://127.0.0.1:{api.server.port}")
    return schema


@pytest.mark.parametrize("point", ENDPOINTS, ids=lambda point: point.function.__name__)
def test_replies_match_the_document(api, schema, point):
    operation = schema[f"/api/v1{point.path}"][point.method]
    cases = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]
    in_path, statuses = {parameter.name for parameter in operation.path_parameters}, set()

    def call(case):
        response = case.call(headers={"Authorization": f"Bearer {api.tokens['owner']}"})
        case.validate_response(response, checks=CHECKS)
        statuses.add(response.status_code)

    @hypothesis.settings(max_examples=8, suppress_health_check=list(hypothesis.HealthCheck))
    @hypothesis.given(st.one_of(cases))
    def check(case):
        call(case)
        # Made-up ids get no further than a 404.
        case.path_parameters = {name: REAL.get(name, 1) for name in in_path}
        asked = case.query or {}
        names = ("from", "to", "day", "medium", "q")
        case.query = {name: REAL[name] for name in names if name in asked}
        call(case)

    check()
    # The house has had no swap, so it has no protocols.
    if point.method == "GET" and in_path <= REAL.keys() and not point.path.endswith("/protocols"):
        assert 200 in statuses
