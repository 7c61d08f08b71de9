"""What the tests of the operator's pages share."""

import re

from hub.demo.radios import transmission
from hub.model.meters import Meter
from tests.servers import eventually

KEY = "00112233445566778899aabbccddeeff"
RADIO = '[[plugins.wmbus]]\nsecret = "a long radio secret"\n'
PLACES = """
    id,kind,parent,name
    B,building,,Linden House
    F1,unit,B,<script>alert(1)</script>
    F2,unit,B,=1+1
"""
OCCUPANTS = """
    id,unit,name,from,email
    N1,F1,<script>alert(2)</script>,2020-01-01,first@example.org
    N2,F2,=1+1,2020-01-01,
"""


def setup_path(server):
    """It is printed on a line of its own, as no record of the log is."""
    return eventually(lambda: re.search(r"^ +http://[^/]+(/setup/\S+)$", server.log(), re.M))[1]


def shown_secret(answer):
    return re.search(r'<textarea id="secret"[^>]*>(?:http://[^/]*)?([^<]*)<', answer.html)[1]


def telegram(serial, volume, count):
    """An encrypted one of a water meter, in hex."""
    meter = Meter(serial, "", "cold_water", "m3", "counter", device=f"wmbus:{serial}", key=KEY)
    return transmission(meter, volume, 0, count)[1]


def send(server, serial, *volumes):
    for count, volume in enumerate(volumes):
        body = telegram(serial, volume, count)
        assert server.request("/ingest/wmbus", body, "a long radio secret")[0] < 300
