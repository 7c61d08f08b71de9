import pytest

from hub import Hub
from hub.model.recognition import recognised
from hub.model.text import Text, worded


@pytest.fixture(scope="module")
def czech(tmp_path_factory):
    with Hub(tmp_path_factory.mktemp("czech")) as hub:
        return hub.language("cs")


@pytest.mark.parametrize(
    ("stored", "said"),
    [
        ("the payload CRC does not fit", "CRC dat nesouhlasí"),
        ("the frame is cut short: 12 bytes of 40", "rámec je neúplný: 12 z 40 bajtů"),
        (
            "meter W1: the field 'power' does not fit: 'kW' cannot be converted to 'm3'",
            "měřidlo W1: pole „power“ se k měřidlu nehodí: „kW“ nelze převést na „m3“",
        ),
        ("550: no {such} user", "hlášení systému (anglicky): 550: no {such} user"),
        ("meter W1: it is odd", "měřidlo W1: hlášení systému (anglicky): it is odd"),
    ],
)
def test_a_stored_cause_is_translated_or_marked(czech, stored, said):
    assert czech.say(worded(stored)) == said


def test_what_is_recognised_reads_as_it_did(czech):
    templates = sorted(czech.catalogue)
    for template in templates[::15]:
        english = template.replace("{", "<").replace("}", ">")
        assert str(recognised(english, templates) or english) == english
    assert recognised("a bold move", ["a {x} move", "a bold {x}e"]) == Text("a bold {x}e", x="mov")


def test_a_count_is_grouped_as_its_language_does(czech):
    text = Text("and {count:,} more problems", count=12345)
    assert str(text) == "and 12,345 more problems"
    assert czech.say(text) == czech.say(worded(str(text)))
    assert "12\u00a0345" in czech.say(text)
