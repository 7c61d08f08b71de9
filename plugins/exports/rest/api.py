"""Finds the resources, and adds the public routes that describe them."""

import pkgutil
from collections.abc import Collection
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from hub import Api, Reply, Route

from . import resources
from .endpoints import ROOT, Resource
from .openapi import document
from .reference import reference_page


def all_resources() -> list[Resource]:
    """The API's resources: each module of `resources` has one, named `resource`."""
    names = [module.name for module in pkgutil.iter_modules(resources.__path__)]
    return [import_module(f"{resources.__name__}.{name}").resource for name in names]


@cache
def _document() -> dict[str, Any]:
    return document(all_resources())


@cache
def _page() -> bytes:
    return reference_page(_document()).encode()


def rest_api(origins: Collection[str]) -> Api:
    style = (Path(__file__).parent / "page" / "reference.css").read_bytes()
    public = {
        "/openapi.json": lambda _: Reply.json(_document()),
        "/": lambda _: Reply(_page(), "text/html; charset=utf-8"),
        "": lambda _: Reply(status=308, headers={"Location": "v1/"}),
        "/reference.css": lambda _: Reply(style, "text/css; charset=utf-8"),
    }
    routes = [Route("GET", ROOT + path, handle, public=True) for path, handle in public.items()]
    routes += [point.route() for resource in all_resources() for point in resource.endpoints]
    return Api(routes, prefixes=[f"{ROOT}/"], origins=origins)
