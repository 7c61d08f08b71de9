"""The APIs and the portal refuse what is past their limits, in a server whose memory is capped."""

import gzip
import re
import resource
from base64 import b64encode

import pytest

from hub import Hub
from tests.command_line import CommandLine
from tests.faults import house
from tests.faults.forks import ForkedServer
from tests.visitors import Client

pytestmark = pytest.mark.full


MB = 1 << 20
READING = {"meter": "W1", "time": "2025-01-01T00:00", "value": 1}
INVOICE = {"building": "B", "service": "s", "supplier": "s", "number": "1", "amount": 1}
INVOICE |= {"from": "2025-01-01", "to": "2025-01-31", "document_name": "a.pdf"}
PLAIN = {"Content-Type": "application/x-www-form-urlencoded"}
MULTIPART = {"Content-Type": "multipart/form-data; boundary=cut"}


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    """The server, and a way to call it as an operator."""
    house.build(cemhub := CommandLine(tmp_path_factory.mktemp("limits")))
    token = cemhub.user("boss", "operator")
    server = ForkedServer(cemhub)
    try:
        server.start("[plugins.cem_api]\n", "rate = 1000000")
        visitor = Client(server, "boss")
        csrf = re.search(r'name="csrf" value="(\w+)"', visitor.get("/account").html)[1]
        cookies = "; ".join(f"{cookie.name}={cookie.value}" for cookie in visitor.cookies)
        # With what it takes when idle, this is the 500 MB that a server may have.
        server.cap_memory(390 * MB)
        resource.prlimit(server.process.pid, resource.RLIMIT_CPU, (60, 60))

        def call(path, body=None, headers=()):
            assert server.process.is_alive(), server.log()[-1000:]
            body = body.replace(b"CSRF", csrf.encode(), 1) if isinstance(body, bytes) else body
            headers = {"Cookie": cookies, "Accept-Language": "en", **dict(headers)}
            headers.setdefault("Content-Type", "application/json")
            return server.request(path, body, token, headers=headers)

        yield call
        assert server.health()["status"] == "ok" and "Traceback" not in server.log()
    finally:
        server.kill()


def upload(*contents, field="file"):
    heading = '--cut\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n'
    parts = [heading.format("csrf", "") + "CSRF\r\n"] if field == "files" else []
    parts += [heading.format(field, '; filename="a.csv"') + f"{text}\r\n" for text in contents]
    return "".join([*parts, "--cut--\r\n"]).encode(), MULTIPART


def many(item, size):
    return ",".join([item] * (size // (len(item) + 1) - 20))


@pytest.mark.parametrize(
    ("path", "megabytes"),
    [
        ("/api/v1/imports", 32),
        ("/api/v1/invoices", 15),
        ("/api/v1/site", 4),
        ("/api/v1/readings", 4),
        ("/api/v1/plan-checks", 1),
        ("/api?id=8", 1),
        ("/manage/upload", 64),
        ("/manage/invoices/new", 30),
        ("/login", 1),
    ],
)
def test_a_body_that_is_too_large_as_sent_or_once_unpacked(web, path, megabytes):
    packed = gzip.compress(bytes(MB), 1) * (megabytes + 1)
    for body, headers in (
        (b"0", {"Content-Length": str(megabytes * MB + 1)}),
        (packed, {"Content-Encoding": "gzip"}),
    ):
        assert web(path, body, headers)[0] == 413


def test_refused_bodies_do_not_pile_up(web):
    packed = gzip.compress(bytes(MB), 1) * 65
    for _ in range(7):
        assert web("/manage/upload", packed, {"Content-Encoding": "gzip"})[0] == 413


PLACES = "id,kind,parent\n"
REFUSED = {
    "too many readings": (
        "at most 20000",
        lambda: ("/api/v1/readings", {"readings": [READING] * 20_001}),
    ),
    "a body full of empty rows": (
        "values",
        lambda: ("/api/v1/site", f'{{"occupants": [{many("{}", 4 * MB)}]}}'),
    ),
    "as many empty rows as pass": (
        "Field required",
        lambda: ("/api/v1/site", {"occupants": [{}] * 49_000}),
    ),
    "a body full of unknown names": (
        "Extra inputs",
        lambda: ("/api/v1/site", {f"{n:x}": 0 for n in range(99_000)}),
    ),
    "an invoice full of lists": (
        "values",
        lambda: ("/api/v1/invoices", f"[{many('[]', 15 * MB)}]"),
    ),
    "deep nesting": ("not ordinary JSON", lambda: ("/api/v1/site", "[" * 90_000)),
    "a long number": ("not ordinary JSON", lambda: ("/api/v1/readings", "9" * (3 * MB))),
    "a large document": (
        "10 MB",
        lambda: ("/api/v1/invoices", INVOICE | {"document": b64encode(bytes(11 * MB)).decode()}),
    ),
    "a plan nested deeply": (
        "too deeply",
        lambda: ("/api/v1/runs", {"plan": "a." * 90_000 + "a = 1"}),
    ),
    "too many files": ("1 to 50 files", lambda: ("/api/v1/imports", *upload(*[PLACES] * 51))),
    "too many parts": ("too many fields", lambda: ("/api/v1/imports", *upload(*[""] * 5001))),
    "too many rows": (
        "over 2,000,000 rows",
        lambda: ("/api/v1/imports", *upload(PLACES + "F10,unit,B1\n" * 2_000_001)),
    ),
    "a large page": ("1000", lambda: ("/api/v1/meters?limit=1001",)),
    "a long range": (
        "3660 days",
        lambda: ("/api/v1/meters/W1/consumption?from=1971-01-01&to=2199-01-01",),
    ),
    "a long range by the hour": (
        "366 days",
        lambda: ("/api/v1/meters/W1/consumption?from=2024-01-01&to=2025-01-01&by=hour",),
    ),
    "a long range of degree-days": (
        "1100 days",
        lambda: ("/api/v1/buildings/B/degree-days?from=2020-01-01&to=2025-01-01",),
    ),
    "a large batch of counters": ("5,000", lambda: ("/api?id=8", [{"var_id": 1}] * 5001)),
    "too many files in the portal": (
        "1 to 50 files",
        lambda: ("/manage/upload", *upload(*[PLACES] * 51, field="files")),
    ),
    "a long plain form": (
        "too long",
        lambda: ("/manage/upload", b"csrf=CSRF&a=" + b"%41" * (20 * MB), PLAIN),
    ),
    "too many fields in the portal": (
        "too many fields",
        lambda: ("/manage/place/new", b"csrf=CSRF" + b"&a=" * 300_000, PLAIN),
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_request_is_refused_with_its_cause(web, case):
    cause, request = REFUSED[case]
    status, answer = web(*request())
    assert 400 <= status < 500 and cause in answer, (status, answer[-1500:])


def test_the_portals_largest_upload_is_read_and_its_fault_is_shown(web):
    status, page = web("/manage/upload", *upload(PLACES + "x" * (63 * MB), field="files"))
    assert status == 200 and "1 MB" in page, page[-1500:]


def test_files_that_wait_for_their_import_come_back_whole(cemhub):
    cemhub.user("boss", "operator")
    files = [b"", bytes(range(251)) * 10_000, bytes(MB), b"x"]
    with Hub(cemhub.data) as hub:
        uploads, account = hub.store.uploads, hub.store.accounts.named("boss").number
        uploads.put(account, "default", {}, files)
        assert uploads.files(uploads.of(account, "default")[0]) == files
