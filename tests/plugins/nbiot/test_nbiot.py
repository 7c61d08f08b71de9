import socket

import pytest

from tests.servers import eventually

WATER = """
    title = "A test meter"
    protocol = "nbiot"
    [[payload]]
    byte_order = "big"
    field = [{ name = "volume", type = "u32", unit = "l" }]
"""
# A plain wireless M-Bus telegram of 12.345 m3.
TELEGRAM = bytes.fromhex("14443a637856341201077a01000000041339300000")


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def send(port, datagram, sender="127.0.0.1"):
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind((sender, 0))
        device.sendto(datagram, ("127.0.0.1", port))


def test_from_datagram_to_reading(server, cemhub):
    cemhub.write("data/devices/water.toml", WATER)
    cemhub.write("data/devices/radio.toml", 'title = "Whole telegrams"')
    header = "id,place,medium,device,model\n"
    cemhub.load(
        places="id,kind\nB,building\n",
        meters=f"""{header}HEX,B,cold_water,nbiot:00AB,water\nRAW,B,cold_water,nbiot:00cd,
TEXT,B,cold_water,nbiot:Dev1,water\nADDRESS,B,cold_water,nbiot:127.0.0.1,radio\n""",
    )
    by_hex, by_text, by_address = (free_udp_port() for _ in range(3))
    config = f"""
        [[plugins.nbiot]]
        udp = "127.0.0.1:{by_hex}"
        allow = ["127.0.0.0/31"]
        id_offset = 1
        id_length = 2
        payload_offset = 3
        [[plugins.nbiot]]
        udp = "127.0.0.1:{by_text}"
        id_length = 6
        id_coding = "text"
        payload_offset = 6
        [[plugins.nbiot]]
        udp = "127.0.0.1:{by_address}"
    """
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", by_hex))
        assert "cannot listen on UDP" in server.start(config).log()
    eventually(lambda: server.health()["transports"]["nbiot"]["state"] == "up")
    send(by_hex, bytes.fromhex("ff00ab0000ffff"), sender="127.0.0.2")
    for digits in ("", "ff00", "ff00ab01", "00" * 3000, "ff00cd000007d0", *["ff00ab000003e8"] * 2):
        send(by_hex, bytes.fromhex(digits))
    send(by_text, b"\xff" * 10)
    send(by_text, b"DEV1\0\0" + (1500).to_bytes(4))
    send(by_address, TELEGRAM)
    meters = ("HEX", "TEXT", "ADDRESS", "RAW")
    eventually(lambda: [server.values(meter) for meter in meters] == [[1], [1.5], [12.345], []])
    causes = " ".join(entry["cause"] for entry in cemhub.json("journal", "--failed"))
    for cause in ("end before the id", "too short", "over 2048", "no `model`", "is not text"):
        assert cause in causes
    assert "127.0.0.2 is not in `allow`" in server.log()

    cemhub.load(meters=f"{header}RAW,B,cold_water,nbiot:00cd,water\n")
    cemhub("replay")
    assert [server.values("RAW"), server.values("HEX")] == [[2], [1]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "'udp' is missing"),
        ("udp = 4242\nid_offset = 2", "need id_length"),
        ('udp = 4242\nallow = ["everyone"]', "allow"),
    ],
)
def test_a_faulty_table_is_refused(cemhub, table, cause):
    cemhub.configure(f"[[plugins.nbiot]]\n{table}\n")
    assert cause in cemhub.refuses("check")
