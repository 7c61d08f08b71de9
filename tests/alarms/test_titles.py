import pytest

from hub import Hub, Text
from hub.alarms.evaluation import catch_up

PLUGIN = """
@hookimpl
def register_alarm_titles():
    return {"pump": Text("A pump stands"), "leak": Text("Mine"), "sigfox": Text("Mine")}

@hookimpl
def register_translations():
    return HERE
"""
DISABLED = "[plugins.acme]\nenabled = false\n[plugins.sigfox]\nenabled = false"


@pytest.mark.parametrize("settings", ["", DISABLED])
def test_a_plugin_titles_its_own_alarms_also_while_it_is_disabled(cemhub, write_plugin, settings):
    write_plugin("acme", PLUGIN, **{"cs.po": 'msgid "A pump stands"\nmsgstr "Stojí čerpadlo"'})
    cemhub.configure(settings)
    with Hub(cemhub.data) as hub:
        for kind in ("pump", "leak", "sigfox", "gone"):
            hub.raise_alarm(kind, "P1", Text("Look."))
        catch_up(hub)
    titles = {a["kind"]: a["title"] for a in cemhub.json("alarms", "list", "--language", "cs")}
    assert titles == {
        "pump": "Stojí čerpadlo",
        "leak": "Únik vody",
        "sigfox": "Předplatné Sigfox",
        "gone": "Alarm: gone",
    }
