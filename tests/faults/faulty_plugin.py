"""The toy plugin, with parts that raise or hang when a message, a name or an address says so."""

import asyncio
import sys
import threading
import time
from contextlib import suppress

from hub import Api, Job, Route, hookimpl, serve_webhook
from tests import toy_plugin
from tests.toy_plugin import register_settings as register_settings


def misbehave(how):
    if how == "raise":
        raise RuntimeError("the toy broke")
    if how == "exit":
        sys.exit(3)
    if how == "block":
        threading.Event().wait()
    if how == "sleep":
        time.sleep(3600)
    while how == "spin":
        pass


class FaultyDecoder(toy_plugin.ToyDecoder):
    def decode(self, message, context):
        misbehave(message.payload.decode().split()[-1])
        return super().decode(message, context)


class FaultyTransport:
    def __init__(self, settings):
        self.settings = settings
        self.runs = 0

    async def run(self, link):
        self.runs += 1
        name = self.settings.name
        if name == "cancels" and self.runs == 1:
            raise asyncio.CancelledError
        if name.startswith("stalls") and self.runs == 1:
            await self.stall(*name.split("_")[1:])
        if name == "mute":
            await serve_webhook(link, name, self.settings.secret, lambda _: asyncio.Future())
        if name == "blocks_the_loop":
            await serve_webhook(link, name, self.settings.secret, self.block)
        if name != "never_starts":
            link.up()
        while name == "never_stops":
            with suppress(asyncio.CancelledError):
                await asyncio.Future()
        await asyncio.Future()

    async def stall(self, how, where):
        async def child():
            with suppress(Exception):
                misbehave(how)

        if where == "itself":
            await child()
        if where == "callback":
            asyncio.get_running_loop().call_soon(misbehave, how)
        async with asyncio.TaskGroup() as group:
            if where == "group":
                group.create_task(child())
            await asyncio.Future()

    async def block(self, _request):
        print("blocking the loop")
        misbehave("block")


class BlockingNotifier:
    channel, customer = "mail", None

    async def send(self, _notification):
        misbehave("sleep")


@hookimpl
def register_notifiers(settings):
    return [BlockingNotifier()] if settings.name == "mails" else []


@hookimpl
def register_decoders():
    return [FaultyDecoder()]


@hookimpl
def register_transports(settings):
    return [(FaultyTransport if settings.name else toy_plugin.ToyTransport)(settings)]


@hookimpl
def register_jobs():
    def work(hub):
        """Misbehaves as often as the state asks, holding the write lock."""
        state = hub.state("toy")
        if faults := state.get("faults"):
            state["faults"] = faults[1:]
            with hub.transaction():
                state["half done"] = True
                misbehave(faults[0])

    return [Job("toy", 0.2, work)]


@hookimpl
def register_routes():
    return [Api([Route("GET", "/toy/{how}", lambda call: misbehave(call.path[5:]), public=True)])]
