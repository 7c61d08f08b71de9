"""The "did you mean" hints for misspelt names."""

from collections.abc import Iterable
from difflib import get_close_matches

from hub.model.text import Text


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about a misspelt name: "; did you mean 'x'?", or nothing."""
    return str(suggestion(word, known))


def suggestion(word: str, known: Iterable[str]) -> str | Text:
    """As `suggest`, but translatable: to fill a place in a `Text`."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return Text("; did you mean '{name}'?", name=by_lower_case[nearest[0]]) if nearest else ""


def hint_among(word: str, known: Iterable[str]) -> str | Text:
    """The likely one of a few choices, or else all of them."""
    known = list(known)
    return suggestion(word, known) or Text("; use one of {names}", names=", ".join(known))
