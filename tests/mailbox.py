"""A real SMTP server on a free port."""

import asyncio
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from hub import Undeliverable
from hub.app.outbox import notifiers
from hub.mail.dispatch import next_delivery, record
from hub.model.messages import now
from tests.servers import free_port


class Mailbox:
    def __init__(self):
        self.port = free_port()
        self.messages = []
        # What to answer in place of taking a message, by address.
        self.refusals = {}
        self._controller = None

    def table(self, more='security = "none"'):
        own = f'host = "127.0.0.1"\nport = {self.port}\nsender = "hub@example.org"'
        return f"[plugins.smtp]\n{own}\n{more}\n"

    def start(self, **options):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=60, server_hostname="mailbox", **options
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        [address] = envelope.rcpt_tos
        if address in self.refusals:
            return self.refusals[address]
        content = envelope.content.replace(b"\r\n", b"\n")
        self.messages.append(message_from_bytes(content, policy=policy.default))
        return "250 OK"

    def to(self, name):
        return [message for message in self.messages if message["To"] == f"{name}@example.org"]


def text_of(message):
    return message.get_body().get_content()


def send_all(hub, at=None):
    """What a served hub does with its outbox. `at` is the time that goes on record."""
    while delivery := next_delivery(hub, "mail", now()):
        try:
            asyncio.run(notifiers(hub)["mail"].send(delivery.notification))
        except Undeliverable as error:
            record(hub, delivery, at or now(), str(error), final=True)
        else:
            record(hub, delivery, at or now())
