"""The OpenAPI 3.1 document, from the endpoints and their models."""

from collections.abc import Iterator, Sequence
from http import HTTPStatus
from importlib.metadata import version
from inspect import getdoc

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from .endpoints import MEGABYTE, ROOT, Endpoint, Resource
from .schemas import Json, Problem

_REFERENCE = "#/components/schemas/{model}"
_BINARY = {"type": "string", "format": "binary"}
_UPLOAD = {
    "type": "object",
    "properties": {"file": {"type": "array", "items": _BINARY, "minItems": 1}},
    "required": ["file"],
}
_ERRORS = {
    400: "The request, or the data that it needs, is at fault. Nothing has changed."
    " An address of over 8 kB, or what is not HTTP, is refused in plain text.",
    401: "The token is missing, wrong or expired.",
    403: "The account or the token may not do this.",
    404: "It does not exist, or it is somebody else's.",
    408: "The body did not arrive in time.",
    409: "The present state of the data does not allow it.",
    413: "The body is too large.",
    429: "Too many calls. `Retry-After` says how many seconds to wait.",
    503: "The hub cannot reach its data just now.",
}
_INTRODUCTION = """\
Send a token as `Authorization: Bearer TOKEN`. The operator makes one with `cemhub token add`.

Percent-encode ids in paths: the meter `A/1 b` is `A%2F1%20b`. Days and times without an offset \
are local to the building. Money is text with two decimals.

A list comes in pages. Pass a page's `next` as `cursor` until it is null."""


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def document(resources: Sequence[Resource]) -> Json:
    paths: Json = {}
    models: dict[type[BaseModel], None] = {Problem: None}
    for resource in resources:
        for point in resource.endpoints:
            operation = {"tags": [resource.title], **_operation(point)}
            paths.setdefault(ROOT + point.path, {})[point.method.lower()] = operation
            used = (point.gives, point.arguments.get("body"))
            models |= dict.fromkeys(model for model in used if isinstance(model, type))
    _, schemas = models_json_schema(
        [(model, "validation") for model in models],
        ref_template=_REFERENCE,
        schema_generator=_Untitled,
    )
    problem = {"application/problem+json": {"schema": _named(Problem)}}
    errors = {
        str(code): {"description": text, "content": problem} for code, text in _ERRORS.items()
    }
    errors["400"]["content"] = problem | {"text/plain": {}}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "CEM Hub REST API",
            "version": version("cem-hub"),
            "description": _INTRODUCTION,
        },
        "tags": [{"name": resource.title} for resource in resources],
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "schemas": schemas["$defs"],
            "responses": errors,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _named(model: type[BaseModel]) -> Json:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def _operation(point: Endpoint) -> Json:
    summary, _, more = (getdoc(point.function) or "").partition("\n\n")
    facts = [" ".join(more.split()), f"For: {', '.join(point.roles)}."]
    if point.heavy:
        facts.append("It is a heavy call.")
    errors = {str(status): {"$ref": f"#/components/responses/{status}"} for status in _ERRORS}
    operation = {
        "operationId": point.function.__name__,
        "summary": summary,
        "parameters": list(_parameters(point)),
        "responses": _success(point) | errors,
    }
    if content := _body(point):
        operation["requestBody"] = {"required": True, "content": content}
        facts.append(f"The body is at most {point.largest_body // MEGABYTE} MB.")
    return operation | {"description": " ".join(facts).strip()}


def _body(point: Endpoint) -> Json:
    if model := point.arguments.get("body"):
        return {"application/json": {"schema": _named(model)}}
    return {"multipart/form-data": {"schema": _UPLOAD}} if "files" in point.arguments else {}


def _success(point: Endpoint) -> Json:
    if point.gives is None:
        return {"204": {"description": HTTPStatus.NO_CONTENT.phrase}}
    content: Json = (
        {point.gives: {}}
        if isinstance(point.gives, str)
        else {"application/json": {"schema": _named(point.gives)}}
    )
    return {str(point.status): {"description": HTTPStatus(point.status).phrase, "content": content}}


def _parameters(point: Endpoint) -> Iterator[Json]:
    whole = point.ask.model_json_schema(schema_generator=_Untitled)
    required = whole.get("required", [])
    for name in sorted(whole["properties"], key=lambda n: (n not in required, n == "customer")):
        schema = dict(whole["properties"][name])
        where = "path" if f"{{{name}}}" in point.path else "query"
        parameter = {"name": name, "in": where, "required": name in required}
        if "description" in schema:
            parameter["description"] = schema.pop("description")
        # A query has no null: the parameter is left out instead.
        if schema.get("default", ...) is None:
            choices = [choice for choice in schema["anyOf"] if choice != {"type": "null"}]
            schema = choices[0] if len(choices) == 1 else {"anyOf": choices}
        yield parameter | {"schema": schema}
