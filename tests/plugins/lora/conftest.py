import json
from datetime import datetime

import pytest

from hub import Message
from hub.testing import TrialHub
from hub_plugins.lora.networks import NETWORKS


class Site:
    """A building with meters, and a hub that starts anew for each delivery."""

    def __init__(self, cemhub):
        self.cemhub = cemhub
        self.hub = TrialHub(cemhub.data)

    def meters(self, columns, *rows):
        table = "".join(f"B,{row}\n" for row in rows)
        self.hub.load(places="id,kind\nB,building\n", meters=f"place,id,{columns}\n{table}")

    def receive(self, source, *bodies):
        """The outcomes that the journal then has, oldest first."""
        messages = [
            body if isinstance(body, Message) else NETWORKS[source].message(_bytes(body))
            for body in bodies
        ]
        self.hub.feed(*messages)
        return [entry["outcome"] for entry in self.journal()]

    def journal(self):
        return self.cemhub.json("journal", "--limit", 1000)

    def readings(self, meter):
        return [
            (int(datetime.fromisoformat(time).timestamp()), float(value))
            for time, value in self.hub.readings(meter).items()
        ]

    def values(self, meter):
        return [value for _, value in self.readings(meter)]

    def device(self, name):
        return next(one for one in self.cemhub.json("devices") if one["device"] == name)


def _bytes(body):
    return body if isinstance(body, bytes) else json.dumps(body).encode()


@pytest.fixture
def site(cemhub):
    return Site(cemhub)
