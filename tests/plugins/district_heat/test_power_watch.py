from datetime import UTC, datetime

from hub import Hub
from hub.alarms.evaluation import catch_up
from hub_plugins.district_heat.watch import watch_power
from tests.heat_contracts import HEAD

NOW = int(datetime(2025, 1, 20, 12, tzinfo=UTC).timestamp())
CONTRACT = HEAD.format(top='building = "B"') + '[mixed]\nagreed_kw = 1000\nmeters = ["H"]\n'


def test_the_agreed_power_is_near_then_overrun_and_a_bad_file_is_told(cemhub):
    cemhub.load(places="id,kind\nB,building\n", meters="id,place,medium\nH,B,heat\n")
    cemhub.write("data/district-heat/lipova.toml", CONTRACT)
    bad = cemhub.write("data/district-heat/bad.toml", "year = ")

    def active(*readings, now=NOW):
        rows = "".join(f"H,2025-01-20 {time},{gj}\n" for time, gj in readings)
        cemhub.load(readings=f"meter,time,value\n{rows}")
        with Hub(cemhub.data) as hub:
            list(watch_power(hub, now))
            catch_up(hub, now)
        return [(alarm["customer"], alarm["detail"]) for alarm in cemhub.json("alarms", "list")]

    assert active(("06:00", 0), ("06:15", 0.5)) == [(None, "contract")]
    bad.unlink()
    assert active(("06:30", 1.35)) == [("default", "2025-01 near")]
    assert active(("06:45", 2.34))[0] == ("default", "2025-01 over")
    assert "1,100.0 kW" in cemhub("alarms", "list").stdout
    assert active(("07:00", 2.5), now=NOW + 15 * 86_400) == []
