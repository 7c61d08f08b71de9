import csv
import io

from tests.visitors import Client

BAD_TABLES = {
    "a": "označení;druh;nadřazené místo;plocha;platí od\nB;budova;;;\nF;byt;B;1;\nF;byt;B;2;\n"
    "G1;byt;Q;1;\nG2;byt;B;abc;\nF3;bit;B;1;\n;byt;B;1;\nF4;byt;;1;\nF5;byt;B;1;32.1.2025\n"
    "F6;byt;B;1;;x;y\n",
    "b": "označení;místo;médium;jednotka\nZ;F;teplo;\nX;F;pivo;\nY;F;teplo;kg\n",
    "c": "označení;jednotka;jméno;od;do\nO;F;A;1.1.2025;1.1.2024\nP;B;A;1.1.2025;\n",
    "d": "uživatel;služba;datum;částka\nN;a;1.1.2025;1\nO;a;1.1.2025;1,2345\n",
    "e": "měřidlo;čas;hodnota\nZ;1.1.2025;1\nZ;nikdy;1\nZ;;1\nZZ;1.1.2025;1\n",
}


def bad_rows(client, **tables):
    preview = client.upload("/manage/upload", {f"{name}.csv": t for name, t in tables.items()})
    listed = client.get(preview.address, format="csv").html
    return [row[2] for row in csv.reader(io.StringIO(listed), delimiter=";")][1:]


def test_the_usual_bad_rows_are_told_in_czech(portal, manager):
    told = bad_rows(Client(portal, manager.name, "cs"), **BAD_TABLES)
    assert len(told) == 17
    assert [line for line in told if "anglicky" in line] == []
    assert "měřidlo „ZZ“ neexistuje; nemá to být „Z“?" in told
    assert "plocha: „abc“ není číslo" in told


def test_a_key_in_the_wrong_column_is_hidden_in_czech_too(portal, manager):
    meters = f"id,place,medium,factor\nK,F1,cold_water,{'ab' * 16}\n"
    assert bad_rows(Client(portal, manager.name, "cs"), meters=meters) == [
        "factor: „(skryto)“ není číslo"
    ]
