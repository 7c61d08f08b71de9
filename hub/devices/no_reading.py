"""Why a device that is heard gives a meter no reading, in words for its user."""

from hub.model.messages import GOOD_OUTCOMES
from hub.model.text import Text, worded

NO_VALUES = str(
    Text("its messages hold no value that the hub can read; it may need a device description")
)

_CAUSES = {
    "key_missing": Text("Its messages are encrypted, and the meter has no key."),
    "wrong_key": Text("The meter's key does not fit its messages."),
    "plaintext_refused": Text("The meter has a key, but its messages are not encrypted."),
    "layout_unknown": Text("It sends compact frames, and no full frame has been heard yet."),
}


def cause_of_no_reading(outcome: str, cause: str | None) -> Text:
    """From what came of the device's last message."""
    if outcome in _CAUSES:
        return _CAUSES[outcome]
    if cause == NO_VALUES:
        return Text(
            "Its messages hold no value that the hub can read. It may need a device description."
        )
    why = Text("Its messages hold no value of this medium.")
    if outcome not in (*GOOD_OUTCOMES, "no_value", ""):
        why = Text("Its messages cannot be read.")
    return Text("{cause} ({detail})", cause=why, detail=worded(cause)) if cause else why
