import numpy as np
import pytest

from hub import Access, Author, Hub
from hub.alarms.evaluation import evaluate
from hub.alarms.service import AlarmService
from hub.model.accounts import User
from hub.model.messages import now

HOUR = 3600


class Watch:
    """Times are in hours from the start of the test."""

    def __init__(self, hub):
        self.hub, self.store, self.zero = hub, hub.store, now()

    def at(self, hours):
        return self.zero + round(hours * HOUR)

    def report(self, meter, hours, values=1):
        times = np.array([self.at(hour) for hour in hours])
        values = np.round(np.broadcast_to(values, times.shape) * 10**6).astype(np.int64)
        number = self.hub.site().meter(meter).number
        self.store.readings.add(number, times, values, Author("test", ""))

    def round(self, hours=0, thorough=False):
        """The kinds and subjects of the active alarms after it."""
        list(evaluate(self.hub, self.at(hours), thorough=thorough))
        return sorted((alarm.kind, alarm.subject) for alarm in self.alarms("active"))

    def alarms(self, state="all"):
        return list(self.store.alarms.newest(state, None, None, 2**62))

    def of(self, role="operator", **more):
        customer = None if role == "operator" else "default"
        user = User(role, role, **{"customer": customer, **more})
        return AlarmService(Access(self.hub, user, "write"))


@pytest.fixture
def watch(cemhub):
    cemhub.load(
        places="id,kind,parent,name\nB,building,,\nF,unit,B,<script>{x}\nG,unit,B,\nC,building,,\n",
        meters="""
            id,place,medium,device,installed
            W,F,cold_water,lora:0000000000000001,
            V,G,cold_water,lora:0000000000000002,
            FILE,G,heat,,
            T,F,temperature,,
            DOOR,C,contact,,
        """,
        occupants="""
            id,unit,name,from,to
            OLD,F,Old,2020-01-01,2020-12-31
            O1,F,One,2021-01-01,
            O2,G,Two,2020-01-01,
        """,
    )
    with Hub(cemhub.data) as hub:
        yield Watch(hub)
