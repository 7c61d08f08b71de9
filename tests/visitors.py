"""Two ways to use the portal in a test: in Chromium, and by plain HTTP with cookies."""

import html
import re
import urllib.error
import urllib.request
from dataclasses import dataclass
from email.message import Message
from http.cookiejar import CookieJar
from urllib.parse import urlencode


class Visitor:
    def __init__(self, browser, server, locale, width, **options):
        context = browser.new_context(
            base_url=f"http://127.0.0.1:{server.port}",
            locale=locale,
            viewport={"width": width, "height": 844},
            **options,
        )
        context.set_default_timeout(60_000)
        self.errors = []
        self.page = context.new_page()
        self.page.on("console", self._note)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on(
            "dialog", lambda dialog: (self.errors.append(dialog.message), dialog.dismiss())
        )

    def _note(self, message):
        # Chromium also logs the status of a page that is a refusal, as a form with a mistake is.
        refused = "status of 4" in message.text and "/static/" not in message.location["url"]
        if message.type == "error" and not refused:
            self.errors.append(f"{message.location['url']}: {message.text}")

    def log_in(self, name):
        self.page.goto("/login")
        self.page.fill("[name=name]", name)
        self.page.fill("[name=password]", f"{name} password")
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")


@dataclass
class Answer:
    status: int
    address: str
    headers: Message
    body: bytes

    @property
    def html(self):
        return self.body.decode("utf-8-sig")

    @property
    def text(self):
        """What a reader sees, with single plain spaces."""
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.html)).split())


class Client:
    """It follows redirects. With a name, it is logged in as a user of `cemhub.user`."""

    def __init__(self, server, name=None, language="en", headers=()):
        self.cookies, self.timeout = CookieJar(), 60
        self._base = f"http://127.0.0.1:{server.port}"
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(self.cookies)
        )
        self._opener.addheaders = [("Accept-Language", language), *headers]
        if name:
            answer = self.post("/login?next=/account", name=name, password=f"{name} password")
            assert answer.address == "/account", answer.text

    def get(self, address, /, **query):
        return self.open(f"{address}?{urlencode(query)}" if query else address)

    def post(self, address, /, **fields):
        return self.open(address, urlencode({"csrf": self._csrf(), **fields}, doseq=True).encode())

    def upload(self, address, files):
        """`files` has each one's text by its name."""
        parts = {'name="csrf"': self._csrf()}
        parts |= {f'name="files"; filename="{name}"': text for name, text in files.items()}
        body = "".join(
            f"--part\r\nContent-Disposition: form-data; {about}\r\n\r\n{text}\r\n"
            for about, text in parts.items()
        )
        headers = {"Content-Type": "multipart/form-data; boundary=part"}
        return self.open(address, f"{body}--part--\r\n".encode(), headers)

    def _csrf(self):
        return re.search(r'name="csrf" value="(\w+)"', self.get("/account").html)[1]

    def open(self, address, body=None, headers=None):
        request = urllib.request.Request(self._base + address, body, headers or {})
        try:
            reply = self._opener.open(request, timeout=self.timeout)
        except urllib.error.HTTPError as refusal:
            reply = refusal
        with reply:
            address = reply.url.removeprefix(self._base)
            return Answer(reply.status, address, reply.headers, reply.read())
