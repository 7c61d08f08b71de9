import subprocess
import sys
from importlib.metadata import distribution

import pytest

from hub import HubError, Message
from hub.testing import check_samples
from tests.protocols.frames import plain

METER = f'title = "A"\n[[match]]\nmanufacturer = "XYZ"\n[[sample]]\nhex = "{plain().hex()}"\n'


def test_a_decoders_crash_comes_back_with_its_cause(trial_hub, install_plugin):
    install_plugin("toy", "tests.toy_plugin")
    [outcome] = trial_hub.feed(Message("toy", b"nonsense"))
    assert outcome.startswith("decoder_failed: ValueError: not enough values")


def test_a_time_may_have_its_own_offset(trial_hub):
    trial_hub.load(
        places="id,kind\nB,building", meters="id,place,medium,device\nW,B,cold_water,wmbus:12345678"
    )
    assert trial_hub.feed(Message("wmbus", plain()), at="2025-07-01T00:00Z") == ["stored"]
    assert list(trial_hub.readings("W")) == ["2025-07-01T02:00:00+02:00"]


def test_refusals_and_failed_plugins_are_raised(trial_hub, install_plugin):
    with pytest.raises(HubError, match=r"places\.csv, line 2"):
        trial_hub.load(places="id,kind\nB,castle")
    install_plugin("bad", "no_such_module")
    with pytest.raises(HubError, match="'bad' failed to load"):
        trial_hub.feed()


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (METER + "values.volume = 12", r"sample\[1\]: volume is 12.345, not 12$"),
        (METER + "values.energy = 1", "no 'energy'; its values are volume"),
        (METER + 'times.volume = "2025-01-01T00:00:00"', "as of no time"),
        (METER + 'flags = "leak"', r"the flags are \[\], not \['leak'\]"),
        (METER.replace("XYZ", "XYY"), "its header leads to no description"),
        (METER.replace('hex = "', 'hex = "FF'), "cut short"),
        ('title = "A"', r"it has no \[\[sample\]\]"),
    ],
)
def test_a_wrong_sample_is_named(tmp_path, text, fault):
    (tmp_path / "meter.toml").write_text(text)
    (tmp_path / "pyproject.toml").write_text("[project]")
    with pytest.raises(AssertionError, match=fault):
        check_samples(tmp_path / "meter.toml")


def test_a_wrong_path_does_not_pass(tmp_path):
    with pytest.raises(AssertionError, match="there is no description"):
        check_samples(tmp_path / "absent")


def test_the_kit_disturbs_nobody():
    own = distribution("cem-hub")
    assert not own.entry_points.select(group="pytest11")
    assert not [need for need in own.requires if "pytest" in need and "extra" not in need]
    script = "import sys, hub.testing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "click"} & {*loaded}
