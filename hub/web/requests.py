"""Reading a request: who really sent it, and its body within limits."""

import asyncio
import re
from collections.abc import Sequence
from email.parser import BytesParser
from email.policy import HTTP
from ipaddress import IPv4Network, IPv6Network, ip_address
from itertools import islice, pairwise
from urllib.parse import parse_qsl

from aiohttp import web
from multidict import MultiDict

from hub.auth.errors import HttpError
from hub.model.text import Text
from hub.web.routes import Call, Upload

BODY_SECONDS = 120
MAX_FIELDS = 5000
MAX_PLAIN_FORM_BYTES = 1 << 20
MAX_HEAD_BYTES = 4096
_PLAIN_FIELD = re.compile(rb'Content-Disposition: form-data; name="([\w.-]+)"')

Networks = Sequence[IPv4Network | IPv6Network]


def _is_proxy(address: str, proxies: Networks) -> bool:
    try:
        return any(ip_address(address) in network for network in proxies)
    except ValueError:
        return False


def sender(request: web.Request, proxies: Networks) -> tuple[str, bool]:
    """The caller's address, and whether it came over HTTPS. Only proxies' headers count."""
    address, secure = request.remote or "", request.secure
    if _is_proxy(address, proxies):
        secure = request.headers.get("X-Forwarded-Proto", request.scheme).lower() == "https"
        hops = ",".join(request.headers.getall("X-Forwarded-For", ())).split(",")
        # From the right: whatever stands left of the first stranger is that stranger's word.
        while hops and _is_proxy(address, proxies):
            try:
                address = str(ip_address(hops.pop().strip()))
            except ValueError:
                break
    return address, secure


def bearer(request: web.Request) -> str:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


async def read_body(request: web.Request, largest: int) -> bytes:
    too_large = Text("the body is over {size} bytes", size=f"{largest:,}")
    if (request.content_length or 0) > largest:
        raise HttpError(413, too_large)
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.content.iter_any():
                body += chunk
                if len(body) > largest:
                    raise HttpError(413, too_large)
    except TimeoutError:
        raise HttpError(
            408,
            Text(
                "the body did not arrive within {body_seconds} seconds", body_seconds=BODY_SECONDS
            ),
        ) from None
    except (web.RequestPayloadError, ConnectionError):
        raise HttpError(400, Text("the body cannot be read")) from None
    return bytes(body)


def parse_form(call: Call) -> None:
    """Fill in the call's form and files. It runs on a thread, as uploads may be large."""
    content_type = call.headers.get("Content-Type", "")
    kind = content_type.partition(";")[0].strip().lower()
    if kind == "application/x-www-form-urlencoded":
        if len(call.body) > MAX_PLAIN_FORM_BYTES or call.body.count(b"&") >= MAX_FIELDS:
            raise HttpError(413, Text("the form is too long, or has too many fields"))
        text = call.body.decode(errors="replace")
        call.form = MultiDict(parse_qsl(text, keep_blank_values=True))
    elif kind == "multipart/form-data":
        call.form, call.files = _multipart(content_type, call.body)


def _multipart(content_type: str, body: bytes) -> tuple[MultiDict[str], list[tuple[str, Upload]]]:
    heading = b"Content-Type: " + content_type.encode(errors="replace") + b"\r\n\r\n"
    boundary = BytesParser(policy=HTTP).parsebytes(heading).get_boundary()
    mark = re.escape(f"--{boundary}".encode(errors="replace"))
    # Only positions are kept, as each copy of a large upload counts.
    later = islice(re.finditer(b"\r\n" + mark, body), MAX_FIELDS)
    cuts = [cut.span() for cut in (re.match(mark, body), *later) if cut]
    if not boundary or not cuts or not body.startswith(b"--", cuts[-1][1]):
        raise HttpError(400, Text("the form is cut short, or has too many fields"))
    form: MultiDict[str] = MultiDict()
    files = []
    for (_, start), (end, _) in pairwise(cuts):
        gap = body.find(b"\r\n\r\n", start, end)
        if gap < 0:
            gap = end
        head, content = body[start:gap], body[gap + 4 : end]
        name, filename = _names(head.lstrip()[:MAX_HEAD_BYTES])
        if filename is None:
            form.add(name, content.decode(errors="replace"))
        elif filename:
            files.append((name, Upload(filename, content)))
    return form, files


def _names(head: bytes) -> tuple[str, str | None]:
    """A part's field name, and its file name if it is a file."""
    # Most parts are plain fields, for which the mail parser is hundreds of times slower.
    if plain := _PLAIN_FIELD.fullmatch(head):
        return plain[1].decode(), None
    part = BytesParser(policy=HTTP).parsebytes(head)
    return str(part.get_param("name", "", "content-disposition")), part.get_filename()
