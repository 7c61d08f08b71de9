"""From a function with typed arguments to a route that checks what it is sent."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from inspect import get_annotations
from typing import Any, TypeVar
from urllib.parse import quote

import orjson
from pydantic import BaseModel, ValidationError

from hub import Call, HttpError, InputError, Reply, Route

from .schemas import Ask

ROOT = "/api/v1"
MEGABYTE = 1 << 20
MAX_ERRORS = 50
# Parsed and checked, a value of three bytes can take some kilobytes.
MAX_VALUES = 100_000
# The type of a body that is any file.
FILE = "*/*"

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True, slots=True)
class Endpoint:
    """One method at one path.

    The function takes `access`, and whichever it needs of `ask`, `body` and `files`. `ask` is an
    Ask with the parameters of the path and the query, and `body` a model of the JSON. It returns a
    Reply, or data of the shape `gives`. Its docstring goes in the document.
    """

    method: str
    path: str
    function: Callable[..., Any]
    roles: Collection[Any]
    # A model, a media type, or None for no content.
    gives: type[BaseModel] | str | None
    status: int = 200
    heavy: bool = False
    cost: float = 1
    largest_body: int = MEGABYTE

    @property
    def arguments(self) -> dict[str, Any]:
        return get_annotations(self.function)

    @property
    def ask(self) -> type[Ask]:
        ask: type[Ask] = self.arguments.get("ask", Ask)
        return ask

    def route(self) -> Route:
        # The router's own pattern would not take an id with braces in it.
        path = ROOT + re.sub(r"\{(\w+)\}", r"{\1:[^/]+}", self.path)
        return Route(
            self.method,
            path,
            self._handle,
            self.roles,
            cost=self.cost,
            heavy=self.heavy,
            largest_body=self.largest_body,
        )

    def _handle(self, call: Call) -> Reply:
        try:
            given = self._given(call)
        except ValidationError as error:
            return _bad_request(list(_faults(error)))
        try:
            result = self.function(call.access, **given)
        except InputError as error:
            return _bad_request([_fault(p.file, p.line, p.cause, p.field) for p in error.problems])
        if isinstance(result, Reply):
            return result
        return Reply(status=204) if self.gives is None else Reply.json(result, self.status)

    def _given(self, call: Call) -> dict[str, Any]:
        parameters = [*call.params.items(), *call.query.items()]
        if len(named := dict(parameters)) < len(parameters):
            raise HttpError(400, "a parameter is given twice")
        given: dict[str, Any] = {"ask": self.ask.model_validate(named)}
        if model := self.arguments.get("body"):
            given["body"] = model.model_validate(_exact_json(call.body))
        given["files"] = [(upload.filename, upload.content) for _, upload in call.files]
        if "files" in self.arguments and call.form:
            raise HttpError(400, "the form takes only files; options go in the query")
        return {name: value for name, value in given.items() if name in self.arguments}


@dataclass(slots=True)
class Resource:
    """A chapter of the API."""

    title: str
    endpoints: list[Endpoint] = field(default_factory=list)

    def on(
        self,
        request: str,
        roles: Collection[Any],
        gives: type[BaseModel] | str | None,
        **options: Any,
    ) -> Callable[[F], F]:
        """A decorator that adds an endpoint.

        `request` is a method and a path, as in "GET /meters/{meter}".
        """
        method, path = request.split()

        def add(function: F) -> F:
            self.endpoints.append(Endpoint(method, path, function, roles, gives, **options))
            return function

        return add


def download(name: str, content: bytes | Iterator[bytes]) -> Reply:
    """A file as a reply: always an attachment, and of no type that a browser would run."""
    kinds = {"pdf": "application/pdf", "zip": "application/zip", "csv": "text/csv"}
    kind = kinds.get(name.rpartition(".")[2].lower(), "application/octet-stream")
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Reply(content, kind, headers={"Content-Disposition": disposition})


def _exact_json(body: bytes) -> object:
    # Each value comes after one of these.
    if sum(map(body.count, (b",", b"[", b"{"))) > MAX_VALUES:
        raise HttpError(413, f"the body has over {MAX_VALUES:,} values; send it in parts")
    # orjson would round a reading of 18 digits to a float.
    try:
        return json.loads(body, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise HttpError(400, f"the body is not JSON: {error}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise HttpError(400, "the body is not ordinary JSON in UTF-8") from None


def _faults(error: ValidationError) -> Iterator[dict[str, Any]]:
    # The value is never repeated: it may be a key.
    for fault in error.errors(include_input=False, include_url=False)[:MAX_ERRORS]:
        where = ".".join(map(str, fault["loc"]))
        detail = fault["msg"].removeprefix("Value error, ")
        yield _fault(where or "the request", None, detail, where)


def _fault(where: str, line: int | None, detail: str, field: str | None) -> dict[str, Any]:
    fault = {"where": where.encode(errors="replace").decode(), "line": line, "detail": detail}
    return fault | ({"field": field.encode(errors="replace").decode()} if field else {})


def _bad_request(errors: list[dict[str, Any]]) -> Reply:
    first, rest = errors[0], len(errors) - 1
    line = f", line {first['line']}" if first["line"] else ""
    detail = f"{first['where']}{line}: {first['detail']}"
    if rest:
        detail += f" (and {rest} more)"
    problem = {"type": "about:blank", "title": "Bad Request", "status": 400, "detail": detail}
    if "field" in first:
        problem["field"] = first["field"]
    return Reply(orjson.dumps(problem | {"errors": errors}), "application/problem+json", 400)
