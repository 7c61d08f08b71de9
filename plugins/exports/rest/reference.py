"""The document as a page for people. It has no script and loads nothing from elsewhere."""

import re
from pathlib import Path

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup, escape

from .schemas import Json


def reference_page(document: Json) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "page"), autoescape=True, trim_blocks=True
    )
    environment.filters.update(prose=_prose, kind=_kind)
    chapters: dict[str, list[Json]] = {tag["name"]: [] for tag in document["tags"]}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            chapters[operation["tags"][0]].append({"method": method, "path": path, **operation})
    return environment.get_template("reference.html").render(document, chapters=chapters)


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _kind(schema: Json) -> Markup:
    """A schema in a few words."""
    if name := schema.get("$ref", "").rpartition("/")[2]:
        return Markup('<a href="#{0}">{0}</a>').format(name)
    if "anyOf" in schema:
        return Markup(" or ").join(dict.fromkeys(map(_kind, schema["anyOf"])))
    if choices := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return Markup(", ").join(Markup("<code>{}</code>").format(choice) for choice in choices)
    if "items" in schema:
        most = f", at most {schema['maxItems']:,}" if "maxItems" in schema else ""
        return Markup("list of {}{}").format(_kind(schema["items"]), most)
    if isinstance(values := schema.get("additionalProperties"), dict):
        return Markup("map of {}").format(_kind(values))
    if schema.get("maximum", 2**53) < 2**53:
        return escape(f"{schema['minimum']} to {schema['maximum']:,}")
    return escape(schema.get("format") or schema.get("type", "any"))
