import time

import pytest

from tests.plugins.mbus.simulator import MORE, Bus, Meter, kwh, litres
from tests.protocols.frames import KEY, address, encrypt_cbc, long_frame, padded, wired
from tests.servers import free_port
from tests.wires import FarEnd

pytestmark = pytest.mark.full


LINE = ["--baud", 38400, "--timeout", 0.3]


def read(cemhub, bus, target, *options, kind="serial"):
    with FarEnd(kind, bus) as end:
        result = cemhub.json("mbus", "read", target, *end.options, *LINE, *options)
    return {value["name"]: value["value"] for value in result["values"]}


def three_frames(**more):
    frames = [litres(1000) + MORE, litres(9) + kwh(2) + MORE, kwh(9) + b"\x01\x5b\x37"]
    return Meter("12345678", 5, frames, **more)


@pytest.mark.parametrize(("kind", "target"), [("serial", "5"), ("tcp", "12345678")])
def test_frames_are_joined_and_a_retry_keeps_its_fcb(cemhub, kind, target):
    meter = three_frames(mishaps={1: "lost", 3: "damaged"})
    bus = Bus(meter, Meter("12345679", 6), echo=True, stray=b"\0")
    assert read(cemhub, bus, target, kind=kind) == {
        "volume": 1,
        "energy": 2,
        "flow_temperature": 55,
    }
    assert meter.controls == [0x7B, 0x5B, 0x5B, 0x7B, 0x7B]


@pytest.mark.parametrize("kind", ["serial", "tcp"])
def test_a_meter_that_never_acknowledges_a_reset_is_read_and_found(cemhub, kind):
    meter = three_frames(acknowledges_reset=False)
    values = read(cemhub, Bus(meter, echo=True), 5, "--retries", 0, kind=kind)
    assert values == {"volume": 1, "energy": 2, "flow_temperature": 55}
    with FarEnd(kind, Bus(meter)) as end:
        [found] = cemhub.json("mbus", "scan", "--primary", "5", *end.options, *LINE)
    assert found["id"] == "12345678"


def test_a_meter_may_pause_within_its_frame(cemhub):
    bus = Bus(meter := Meter("12345678", 5))

    def pausing(request):
        for piece in bus(request):
            yield piece
            time.sleep(0.45 if piece.startswith(b"\x68") else 0)

    assert read(cemhub, pausing, 5) == {"volume": 1}
    assert len(meter.controls) == 1


def test_a_late_reply_does_not_pass_for_the_next_frame(cemhub):
    meter = three_frames(mishaps={0: 0.45, 1: 0.2})
    assert read(cemhub, Bus(meter), 5) == {"volume": 1, "energy": 2, "flow_temperature": 55}


def test_a_later_frame_does_not_stand_in_for_a_value_in_error(cemhub):
    meter = Meter("12345678", 5, [bytes.fromhex("0C13 EEEEEEEE") + MORE, litres(9) + kwh(2)])
    assert read(cemhub, Bus(meter), 5) == {"energy": 2}


def test_a_meter_that_never_ends_is_cut_off(cemhub):
    circling = Meter("12345678", 5, [litres(1) + MORE, kwh(2) + MORE])
    endless = Meter("12345679", 6, [litres(count) + MORE for count in range(99)])
    assert read(cemhub, Bus(circling), 5) == {"volume": 0.001, "energy": 2}
    assert read(cemhub, Bus(endless), 6) == {"volume": 0}
    assert (len(circling.controls), len(endless.controls)) == (3, 16)


def test_encrypted_frames_are_followed_with_the_meters_key(cemhub):
    class Encrypting(Meter):
        def frame(self, records):
            plain = padded(records.removesuffix(MORE))
            plain = plain[:-1] + MORE if records.endswith(MORE) else plain
            secret = encrypt_cbc(KEY, address() + b"\x01" * 8, plain)
            return wired(secret, config=0x0500 | len(secret))

    meters = f"id,place,medium,device,key\nW,B,cold_water,mbus:12345678,{KEY.hex()}\n"
    cemhub.load(places="id,kind\nB,building\n", meters=meters)
    meter = Encrypting("12345678", 5, [litres(1000) + MORE, kwh(2)])
    assert read(cemhub, Bus(meter), 5) == {"volume": 1, "energy": 2}


def test_a_read_says_what_is_wrong(cemhub):
    class Busy(Meter):
        def frame(self, records):
            return long_frame(b"\x70\x08", self.primary)

    clashing = [Meter("11111111", 1), Meter("22222222", 1, [litres(5) + kwh(1)])]
    broken = three_frames(mishaps={1: "lost"})
    with FarEnd("serial", Bus(*clashing, broken, Busy("33333333", 3))) as end:
        cemhub.configure(f"[[plugins.mbus]]\n{end.setting}\nbaud = 38400\nretries = 0\n")
        assert "meter 9: it does not answer" in cemhub.refuses("mbus", "read", 9)
        assert "two meters share the address" in cemhub.refuses("mbus", "read", 1)
        assert "application error 08" in cemhub.refuses("mbus", "read", 3)
        result = cemhub("mbus", "read", "mbus:12345678")
    assert "frame 2 of its reply did not come" in result.stderr
    assert "volume" in result.stdout


def test_a_line_that_babbles_does_not_hold_the_master(cemhub):
    with FarEnd("tcp", lambda data: [b"\x55" * 1200]) as end:
        assert "garbled" in cemhub.refuses("mbus", "read", 5, *end.options, *LINE)


@pytest.mark.parametrize("kind", ["serial", "tcp"])
def test_the_search_by_id(cemhub, kind):
    meters = "id,place,medium,device\nW,B,cold_water,mbus:90000005\n"
    cemhub.load(places="id,kind\nB,building\n", meters=meters)
    with FarEnd(kind, Bus(Meter("10000000"), Meter("90000005", 1), echo=True)) as end:
        first, second = cemhub.json("mbus", "scan", *end.options, *LINE)
    assert (first["id"], first["in_service"]) == ("10000000", False)
    assert second == {
        "id": "90000005",
        "address": 1,
        "manufacturer": "XYZ",
        "version": 1,
        "medium": "water",
        "problem": None,
        "in_service": True,
    }


def test_the_search_by_primary_address(cemhub):
    bus = Bus(Meter("11111111", 1), Meter("22222222", 3), Meter("44444444", 3, [kwh(7) * 2]))
    with FarEnd("serial", bus) as end:
        table = cemhub("mbus", "scan", "--primary", "0-3", *end.options, *LINE).stdout
        assert "No meter" in cemhub("mbus", "scan", "--primary", "9", *end.options, *LINE).stdout
    assert [line.split()[:2] for line in table.splitlines()[2:]] == [
        ["11111111", "1"],
        ["3", "collision:"],
    ]


def test_wrong_options_are_named(cemhub):
    for arguments, message in [
        (["scan"], "say which bus"),
        (["scan", "--serial", "a", "--tcp", "1"], "either serial or tcp"),
        (["scan", "--serial", "a", "--baud", "2401"], "--baud: it should be 300"),
        (["scan", "--serial", "a", "--primary", "1-251"], "within 0-250"),
        (["read", "1234567", "--serial", "a"], "an id of 8 digits"),
    ]:
        result = cemhub.run("mbus", *arguments)
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert "does not exist" in cemhub.refuses("mbus", "scan", "--serial", cemhub.folder / "none")
    assert "Connection refused" in cemhub.refuses("mbus", "scan", "--tcp", free_port())
    cemhub.configure('[[plugins.mbus]]\nname = "cellar"\nserial = "a"\n')
    assert "did you mean 'cellar'" in cemhub.refuses("mbus", "scan", "--bus", "celar")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "give either serial or tcp"),
        ('serial = "a"\nids = [12345678]', "ids: an id is 8 digits in quotes"),
        ('serial = "a"\nids = []', "nothing to read"),
        ('serial = "a"\naddresses = [251]', "less than or equal to 250"),
    ],
)
def test_a_wrong_table_is_refused(cemhub, table, message):
    cemhub.configure(f"[[plugins.mbus]]\n{table}\n")
    assert message in cemhub.refuses("check")
