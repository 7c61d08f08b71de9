from hub.model.errors import HubError, Problem
from hub.model.language import Language
from hub.model.text import Text, censored, worded

CZECH = Language("cs", {"there is no '{id}'": "„{id}“ není", "{english}": "anglicky: {english}"})
MISSING = Text("there is no '{id}'", id="{x}")


def test_an_error_reads_in_english_and_can_be_translated():
    for error in (HubError(MISSING), ValueError(MISSING)):
        assert (str(error), CZECH.say(worded(error))) == ("there is no '{x}'", "„{x}“ není")
    problem = Problem("a.csv", 1234, MISSING)
    assert problem == Problem("a.csv", 1234, "there is no '{x}'")
    assert str(problem) == "a.csv, line 1234: there is no '{x}'"
    assert CZECH.say(problem.text) == "„{x}“ není"


def test_a_plain_message_is_marked_as_english():
    assert CZECH.say(HubError("no {such} thing").text) == "anglicky: no {such} thing"
    assert str(worded(OSError(2, "gone"))) == "[Errno 2] gone"


def test_what_is_hidden_is_hidden_in_every_language():
    assert censored(MISSING, str) == MISSING
    hidden = censored(MISSING, lambda told: told.replace("{x}", "?"))
    assert CZECH.say(hidden) == "„?“ není"
    across = censored(MISSING, lambda told: told.replace("no '{x}'", "?"))
    assert CZECH.say(across) == "anglicky: there is ?"
