"""Reading a request: who really sent it, and its body within limits."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from email.parser import HeaderParser
from email.policy import HTTP
from io import BytesIO
from ipaddress import IPv4Network, IPv6Network, ip_address
from urllib.parse import parse_qsl

from aiohttp import web
from multidict import MultiDict
from multipart import (  # type: ignore[import-untyped]
    MultipartError,
    MultipartSegment,
    PushMultipartParser,
    parse_options_header,
)

from hub.auth.errors import HttpError
from hub.model.text import Text
from hub.web.routes import Call, Upload

BODY_SECONDS = 120
# Between two pieces of a body.
SILENCE_SECONDS = 30
MAX_FIELDS = 5000
MAX_PLAIN_FORM_BYTES = 1 << 20
MAX_HEADER_BYTES = 4096
# A large upload is parsed in pieces, as each whole copy of it counts.
CHUNK_BYTES = 1 << 20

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
    body = bytearray()
    await _receive(request, largest, body.extend)
    return bytes(body)


async def _receive(request: web.Request, largest: int, take: Callable[[bytes], None]) -> None:
    too_large = Text("the body is over {size:,} bytes", size=largest)
    if (request.content_length or 0) > largest:
        raise HttpError(413, too_large)
    size, clock = 0, asyncio.get_running_loop().time
    started = clock()
    try:
        async with asyncio.timeout(SILENCE_SECONDS) as timeout:
            async for chunk in request.content.iter_any():
                timeout.reschedule(min(clock() + SILENCE_SECONDS, started + BODY_SECONDS))
                if (size := size + len(chunk)) > largest:
                    raise HttpError(413, too_large)
                take(chunk)
    except TimeoutError:
        waited = round(clock() - started)
        cause = Text("the body did not arrive within {body_seconds} seconds", body_seconds=waited)
        raise HttpError(408, cause) from None
    except (web.RequestPayloadError, ConnectionError):
        raise HttpError(400, Text("the body cannot be read")) from None


def parse_form(call: Call) -> None:
    """Fill in the call's form and files. It runs on a thread, as uploads may be large."""
    kind, options = parse_options_header(call.headers.get("Content-Type", ""))
    if kind == "application/x-www-form-urlencoded":
        if len(call.body) > MAX_PLAIN_FORM_BYTES or call.body.count(b"&") >= MAX_FIELDS:
            raise HttpError(413, Text("the form is too long, or has too many fields"))
        text = call.body.decode(errors="replace")
        call.form = MultiDict(parse_qsl(text, keep_blank_values=True))
    elif kind == "multipart/form-data":
        with _multipart(call, options) as reader:
            for start in range(0, len(call.body), CHUNK_BYTES):
                reader.feed(call.body[start : start + CHUNK_BYTES])


async def read_without_files(request: web.Request, call: Call, largest: int) -> None:
    """Read a stranger's form in little memory. Its files come out empty."""
    kind, options = parse_options_header(call.headers.get("Content-Type", ""))
    if kind != "multipart/form-data":
        call.body = await read_body(request, min(largest, MAX_PLAIN_FORM_BYTES))
        parse_form(call)
        return
    with _multipart(call, options, keeps_files=False) as reader:
        await _receive(request, largest, reader.feed)


class _MultipartReader:
    """The fields and files of a multipart body, from its chunks."""

    def __init__(self, parser: PushMultipartParser, keeps_files: bool) -> None:
        self.form: MultiDict[str] = MultiDict()
        self.files: list[tuple[str, Upload]] = []
        self._parser, self._keeps_files = parser, keeps_files
        self._name, self._content, self._size = "", BytesIO(), 0
        self._filename: str | None = None

    def feed(self, chunk: bytes) -> None:
        for event in () if self._parser.closed else self._parser.parse(chunk):
            if isinstance(event, MultipartSegment):
                self._begin(event)
            elif event:
                if self._filename is None or self._keeps_files:
                    self._count(self._content.write(event))
            elif self._filename is None:
                self.form.add(self._name, self._content.getvalue().decode(errors="replace"))
            elif self._filename:
                self.files.append((self._name, Upload(self._filename, self._content.getvalue())))

    def _begin(self, part: MultipartSegment) -> None:
        self._name, self._content = _utf8(part.name or ""), BytesIO()
        self._filename = part.filename and _utf8(part.filename)
        header = part.header("Content-Disposition", "")
        self._count(len(header))
        # Some HTTP clients write a file's name as mail does, which is far slower to parse.
        is_missed = part.filename is None and "filename" in header
        if self._keeps_files and (is_missed or "=?" in header):
            mail = HeaderParser(policy=HTTP).parsestr(f"Content-Disposition: {_utf8(header)}")
            self._filename = mail.get_filename()

    def _count(self, size: int) -> None:
        self._size += size
        if self._size > MAX_PLAIN_FORM_BYTES and not self._keeps_files:
            raise HttpError(413, Text("the form is too long, or has too many fields"))


@contextmanager
def _multipart(
    call: Call, options: dict[str, str], *, keeps_files: bool = True
) -> Iterator[_MultipartReader]:
    try:
        with PushMultipartParser(
            options.get("boundary", "").encode(errors="replace"),
            max_header_size=MAX_HEADER_BYTES,
            max_segment_count=MAX_FIELDS,
            # It keeps every byte, so a file's name in an old code page is no reason to refuse.
            header_charset="latin-1",
        ) as parser:
            yield (reader := _MultipartReader(parser, keeps_files))
    except MultipartError:
        raise HttpError(400, Text("the form is cut short, or has too many fields")) from None
    call.form, call.files = reader.form, reader.files


def _utf8(text: str) -> str:
    return text.encode("latin-1").decode(errors="replace")
