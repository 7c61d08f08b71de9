"""These run the installed plugin inside a real hub."""

from decimal import Decimal

from hub import Message
from hub.testing import TrialHub


def line(text: str) -> Message:
    return Message("myplugin", text.encode())


def test_a_line_becomes_a_reading(trial_hub: TrialHub) -> None:
    trial_hub.load(
        places="id,kind\nB1,building",
        meters="id,place,medium,device\nW1,B1,cold_water,myplugin:A1",
    )
    outcomes = trial_hub.feed(line("A1 12345"), line("A1 12345"), at="2025-03-01 08:00")
    assert outcomes == ["stored", "copy"]
    assert trial_hub.readings("W1") == {"2025-03-01T08:00:00+01:00": Decimal("12.345")}


def test_a_bad_line_is_kept_with_its_cause(trial_hub: TrialHub) -> None:
    [outcome] = trial_hub.feed(line("A1 twelve"))
    assert outcome.startswith("malformed: a line is an id and litres")
