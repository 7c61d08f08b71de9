"""The variables in a callback, whichever way the backend was told to send them."""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from .frames import Fields

BATCH_COLUMNS = ("device", "time", "data", "seqNumber")


def split_callback(query: Mapping[str, str], body: bytes) -> list[Fields]:
    """Parse a callback into one mapping for each frame. Raises ValueError.

    The body's own look decides how it is read, since the content type is set apart from it.
    """
    try:
        text = body.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise ValueError("the body is not text") from None
    if text.startswith(("{", "[")):
        items = _json_items(text)
    elif "=" in text:
        items = [dict(parse_qsl(text, keep_blank_values=True))]
    else:
        items = [{"batch": text} if text else {}]
    frames: list[Fields] = []
    for item in items:
        fields = {**query, **item}
        frames += _batch(fields["batch"]) if "batch" in fields else [fields]
    if not frames:
        raise ValueError("the batch is empty")
    return frames


def _json_items(text: str) -> list[Any]:
    try:
        # Numbers stay text, because a bare id or payload such as 12E4 is hex. A batch's line
        # breaks come unescaped.
        parsed = json.loads(text, strict=False, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the body is not valid JSON: {error}") from None
    items = parsed if isinstance(parsed, list) else [parsed]
    if not all(isinstance(item, dict) for item in items):
        raise ValueError("a JSON body should be an object, or a list of them")
    return items


def _batch(lines: object) -> list[Fields]:
    if not isinstance(lines, str):
        raise ValueError("`batch` should be lines of device;time;data;seqNumber")
    return [dict(zip(BATCH_COLUMNS, line.split(";"), strict=False)) for line in lines.split()]
