"""The rewording follows the core's own messages, so these come from a real import."""

import ast
import re
from pathlib import Path

import pytest

from hub import Hub, InputError
from hub.importing.files import import_files
from hub.portal.manager import causes
from hub.portal.manager.causes import reworded

TABLES = {
    "a": "označení;druh;nadřazené místo;plocha;platí od\nB;budova;;;\nF;byt;B;1;\nF;byt;B;2;\n"
    "F1;byt;Q;1;\nF2;byt;B;abc;\nF3;bit;B;1;\n;byt;B;1;\nF4;byt;;1;\nF5;byt;B;1;32.1.2025\n"
    "F6;byt;B;1;;x;y\n",
    "b": "označení;místo;médium;jednotka\nW;F;teplo;\nX;F;pivo;\nY;F;teplo;kg\n",
    "c": "označení;jednotka;jméno;od;do\nO;F;A;1.1.2025;1.1.2024\nP;B;A;1.1.2025;\n",
    "d": "uživatel;služba;datum;částka\nN;a;1.1.2025;1\nO;a;1.1.2025;1,2345\n",
    "e": "měřidlo;čas;hodnota\nW;1.1.2025;1\nW;nikdy;1\nW;;1\nWW;1.1.2025;1\n",
}


def test_the_usual_bad_rows_are_told_in_czech(cemhub):
    files = [cemhub.write(f"{name}.csv", text) for name, text in TABLES.items()]
    with Hub(cemhub.data) as hub, pytest.raises(InputError) as refused:
        import_files(hub.store, None, hub.plugins.collect("register_importers"), files)
    told = [hub.language("cs").say(reworded(one.cause)) for one in refused.value.problems]
    assert len(told) == 17
    assert [line for line in told if "anglicky" in line] == []
    assert "Měřidlo „WW“ neexistuje. Nemá to být „W“?" in told
    assert "plocha: „abc“ není číslo." in told


@pytest.mark.parametrize("cause", ["something {new}", "a: b: " * 150, "x" * 5000])
def test_any_other_message_is_quoted(cause):
    assert str(reworded(cause)) == f"The hub says: {cause}"


def test_every_reworded_message_is_still_in_the_source():
    """One that the core has come to word otherwise would quietly be shown in English."""
    own = Path(causes.__file__)
    paths = [path for top in ("hub", "plugins") for path in (own.parents[3] / top).rglob("*.py")]
    literals = "\n".join(
        node.value
        for path in paths
        if not path.is_relative_to(own.parents[1])
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    # The core fills these in too.
    filled = re.compile(r"\{\w+\}|(?<=the plan)|(?<=also on )|persons|area(?=')|(?<=empty for )")
    pieces = {piece for english in causes._KNOWN for piece in filled.split(english)}
    assert sorted(piece for piece in pieces if piece not in literals) == []
