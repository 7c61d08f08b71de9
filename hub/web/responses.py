"""The headers that every reply gets, and CORS."""

from collections.abc import Sequence

from aiohttp import web

from hub.web.routes import Api, Reply, Route

CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self';"
    " connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_EXPOSED = "Retry-After, RateLimit, RateLimit-Policy, Content-Disposition"


def common_headers(request: web.Request, api: Api, reply: Reply) -> dict[str, str]:
    headers = {
        "Cache-Control": "no-store",
        "Content-Security-Policy": CONTENT_POLICY,
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
        **_cors(request, api),
    }
    return headers | ({"Content-Type": reply.content_type} if reply.content_type else {})


def _cors(request: web.Request, api: Api) -> dict[str, str]:
    origin = request.headers.get("Origin")
    if not origin or not (origin in api.origins or "*" in api.origins):
        return {"Vary": "Origin"} if api.origins else {}
    return {
        "Access-Control-Allow-Origin": origin if origin in api.origins else "*",
        "Access-Control-Expose-Headers": _EXPOSED,
        "Vary": "Origin",
    }


def preflight(request: web.Request, api: Api, routes: Sequence[Route]) -> web.Response | None:
    """A browser asks without a token. One from another origin gets no permission in the answer."""
    if api.browser or not routes:
        return None
    methods = ", ".join(sorted({"OPTIONS", *(route.method for route in routes)}))
    headers = {"Allow": methods, **_cors(request, api)}
    if "Access-Control-Allow-Origin" in headers:
        headers["Access-Control-Allow-Methods"] = methods
        headers["Access-Control-Allow-Headers"] = "Authorization, Content-Type"
        headers["Access-Control-Max-Age"] = "3600"
    return web.Response(status=204, headers=headers)


def whole_response(reply: Reply, secure: bool) -> web.Response:
    assert isinstance(reply.body, bytes)
    response = web.Response(body=reply.body or None, status=reply.status, headers=reply.headers)
    for name, value in reply.cookies.items():
        age = None if value else 0
        response.set_cookie(name, value, max_age=age, httponly=True, samesite="Lax", secure=secure)
    return response
