from tests.plugins.mbus.simulator import MORE, Bus, Meter, kwh, litres
from tests.servers import eventually
from tests.wires import FarEnd

PLACES = "id,kind\nB,building\n"
HEAD = "id,place,medium,unit,device,removed,final\n"
LINE = "baud = 38400\ntimeout_seconds = 0.2\n"


def water(*ids):
    return "".join(f"W{id[0]},B,cold_water,m3,mbus:{id},,\n" for id in ids)


def polls(cemhub):
    events = cemhub.json("events")
    return [(event["kind"], event["subject"]) for event in events if "poll." in event["kind"]]


def test_meters_in_service_are_read_and_a_dead_one_is_told_once(server, cemhub):
    dead, removed = Meter("11111111", dead=True), Meter("44444444")
    heat = Meter("22222222", frames=[litres(2000) + MORE, litres(9) + kwh(70)])
    rows = water("11111111", "22222222") + "H,B,heat,kWh,mbus:22222222,,\n"
    cemhub.load(
        places=PLACES, meters=f"{HEAD}{rows}W4,B,cold_water,m3,mbus:44444444,2020-01-01,1\n"
    )
    with FarEnd("serial", Bus(dead, heat, Meter("33333333"), removed, echo=True)) as end:
        server.start(f"[[plugins.mbus]]\n{end.setting}\n{LINE}every_seconds = 1\nretries = 1\n")
        eventually(lambda: len(server.values("H")) >= 3)
        cemhub.load(meters=HEAD + water("33333333"))
        assert eventually(lambda: server.values("W3"))[0] == 1
        server.stop()
        assert (set(server.values("W2")), set(server.values("H"))) == ({2}, {70})
        polled = cemhub.json("journal", "--device", "mbus:22222222")
        assert len(server.values("W2")) == len(server.values("H")) == len(polled)
        assert polls(cemhub) == [("poll.failed", "mbus:11111111")]
        assert server.log().count("11111111") == 1

        dead.dead = False
        server.start()
        eventually(lambda: polls(cemhub)[1:] == [("poll.recovered", "mbus:11111111")])
        server.stop()
    assert set(server.values("W1")) == {1}
    assert removed.controls == []
    replayed = cemhub.json("replay")
    assert (replayed["new"], replayed["corrected"]) == (0, 0)


def test_two_buses_and_replies_under_the_ids_that_they_carry(server, cemhub):
    by_address, unknown = Meter("11111111", 1), Meter("77777777", 7)
    impostor = Meter("22222222", frames=[litres(3000)], claims_to_be="33333333")
    cemhub.load(places=PLACES, meters=HEAD + water("11111111", "22222222", "33333333", "44444444"))
    with (
        FarEnd("tcp", Bus(by_address, unknown, impostor)) as first,
        FarEnd("tcp", Bus(Meter("44444444", frames=[litres(4000)]))) as second,
    ):
        common = f"{LINE}every_seconds = 31536000\n"
        server.start(
            f'[[plugins.mbus]]\n{first.setting}\n{common}addresses = [1, 7]\nids = ["1*", "2*"]\n'
            f'[[plugins.mbus]]\n{second.setting}\n{common}ids = ["44444444"]\n'
        )
        eventually(lambda: polls(cemhub) and server.values("W4"))
        server.stop()
    assert [server.values(f"W{number}") for number in "1234"] == [[1], [], [3], [4]]
    assert by_address.controls == [0x7B]
    assert polls(cemhub) == [("poll.failed", "mbus:22222222")]
    assert [device["device"] for device in cemhub.json("inbox")] == ["mbus:77777777"]
