"""A meter's `device`, by the formats of plugins that work, are disabled, or have gone."""

import shutil

import pytest

from hub import Hub
from hub.app.plugin_discovery import installed_plugins

FORMAT = """
@hookimpl
def register_address_formats():
    normalise = lambda text: f"{int(text.replace('-', ''), 16):04X}"
    return [AddressFormat("%s", "[0-9A-F]{4}", Text("four hex digits"), "a-1", normalise)]
"""
PLACES = "id,kind\nB,building"


def meters(device):
    return f"id,place,medium,device\nW,B,cold_water,{device}"


def stored(cemhub):
    with Hub(cemhub.data) as hub:
        return hub.site().meter("W").device


@pytest.mark.parametrize("settings", ["", "[plugins.%s]\nenabled = false"])
@pytest.mark.parametrize(
    ("written", "normal"),
    [
        ("SIGFOX: 00-1A", "sigfox:1a"),
        ("sigfox:000", "sigfox:0"),
        ("lora:A8:17:58:FF:FE:01:23:45", "lora:a81758fffe012345"),
        ("wmbus:0012 34AB", "wmbus:001234ab"),
        ("mbus:0012-34AB", "mbus:001234ab"),
        ("nbiot:AB-1", "nbiot:ab-1"),
        ("modbus:Boiler 1", "modbus:Boiler 1"),
        ("acme:a-1", "acme:00A1"),
    ],
)
def test_it_is_normalised_whether_or_not_its_plugin_is_enabled(
    cemhub, write_plugin, settings, written, normal
):
    write_plugin("acme", FORMAT % "acme")
    cemhub.configure(settings and settings % normal.partition(":")[0])
    cemhub.load(places=PLACES, meters=meters(written))
    assert stored(cemhub) == normal


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("acme:12345", "'acme:' is followed by four hex digits, not '12345'"),
        ("acme:xyz", "'acme:' is followed by four hex digits, not 'xyz'"),
        ("acne:00A1", "did you mean 'acme'?"),
        ("00A1", "acme:a-1"),
    ],
)
def test_a_plugin_s_format_is_checked_suggested_and_described(cemhub, write_plugin, written, cause):
    write_plugin("acme", FORMAT % "acme")
    cemhub.load(places=PLACES)
    assert cause in cemhub.refuses("import", cemhub.write("meters.csv", meters(written)))


def test_the_same_table_keeps_its_devices_after_the_plugin_has_gone(cemhub, write_plugin):
    site = write_plugin("acme", FORMAT % "acme")
    cemhub.load(places=PLACES, meters=meters("acme:a-1"))
    shutil.rmtree(site)
    installed_plugins.cache_clear()
    assert "keeps the device 'acme:00A1'" in cemhub.load(meters=meters("acme:a-1")).stderr
    assert stored(cemhub) == "acme:00A1"
    cemhub.load(meters=meters("acme:a-2"))
    assert stored(cemhub) == "acme:a-2"


def test_check_tells_of_a_device_that_was_imported_before_its_plugin(cemhub, write_plugin):
    cemhub.load(places=PLACES, meters=meters("acme:a-1"))
    write_plugin("acme", FORMAT % "acme")
    [warning] = cemhub.json("check")["warnings"]
    assert "'acme:a-1', which its plugin writes 'acme:00A1'" in warning["message"]
    cemhub.load(meters=meters("acme:a-1"))
    assert cemhub.json("check") == {"ok": True}


@pytest.mark.parametrize("prefix", ["sigfox", "zeta"])
def test_no_plugin_takes_over_another_s_prefix(cemhub, write_plugin, prefix):
    write_plugin("zeta", "")
    write_plugin("acme", FORMAT % prefix)
    [failed] = [one for one in cemhub.json("plugins") if one["error"]]
    assert failed["name"] == "acme" and f"belongs to {prefix}" in failed["error"]
    cemhub.load(places=PLACES, meters=meters(f"{prefix}:a1"))
    assert stored(cemhub) == f"{prefix}:a1"
