import json
import re

from hub_plugins.exports.rest.api import all_resources
from tests import neighbours

ENDPOINTS = [point for resource in all_resources() for point in resource.endpoints]


class Client:
    def __init__(self, server):
        self.server = server
        self.tokens = neighbours.log_in(server.cemhub)

    def __call__(self, path, body=None, user="editor", **options):
        """The status, and the body: parsed if it is JSON."""
        token = self.tokens.get(user)
        status, text = self.server.request(f"/api/v1{path}", body, token, **options)
        is_json = "json" in self.server.headers.get("Content-Type", "")
        return status, json.loads(text) if is_json else text

    def ok(self, path, body=None, **options):
        """The reply must be a success, and have no field that the document lacks."""
        status, reply = self(path, body, **options)
        assert status < 300, reply
        request = f"{options.get('method', 'GET' if body is None else 'POST')} {path.split('?')[0]}"
        for point in ENDPOINTS:
            pattern = re.sub(r"\{\w+\}", "[^/]+", f"{point.method} {point.path}")
            if isinstance(point.gives, type) and re.fullmatch(pattern, request):
                point.gives.model_validate_json(json.dumps(reply), strict=True, extra="forbid")
        return reply
