import pytest

from tests.managers import rows
from tests.visitors import Client

TABLES = {
    "places": "id,kind,parent,name\nA,building,,Lipová 5\nB,building,,Žižkova 7\n"
    "A1,unit,A,Byt 1\nA12,unit,A,Byt 12\nB1,unit,B,Byt 1\nR,room,B1,Kuchyň\n",
    "occupants": "id,unit,name,from,email,phone,variable_symbol\n"
    "O1,A1,Šárka Řeháčková,2020-01-01,sarka@example.org,777 123 456,4401\n"
    "O2,B1,Jan [50%] Novák,2020-01-01,,+420608999000,\n",
    "meters": "id,place,medium,serial,device\nW1,A1,cold_water,22-998877,\n"
    "W2,R,hot_water,,wmbus:00314159\n",
}


def test_words_find_rows_whatever_their_case_and_accents(cemhub):
    cemhub.load(**TABLES)
    expected = {
        "REHACKOVA sarka": ["O1"],
        "řEHÁČ": ["O1"],
        "Nóvak, Jan": ["O2"],
        "sarka@example.org": ["O1"],
        "+420 777 123 456": ["O1"],
        "777123456": ["O1"],
        "608 999 000": ["O2"],
        "0000004401": ["O1"],
        "22998877": ["W1"],
        "22-998877": ["W1"],
        "314159": ["W2"],
        "zizkova": ["B"],
        "lipova byt 1": ["A1", "A12"],
        "[50%]": ["O2"],
        **{sign: [] for sign in ("*", "?", "_", "\\", "'", "(", "^", ".*", "ß", "日")},
    }
    found = {query: cemhub.json("search", query)["results"] for query in expected}
    assert {query: [one["id"] for one in own] for query, own in found.items()} == expected
    meter = found["314159"][0]
    assert (meter["building_name"], meter["place_name"]) == ("Žižkova 7", "Byt 1, Kuchyň")


def test_whole_words_come_first_and_the_rest_is_cut_off(cemhub):
    meters = "".join(f"M{n},A1,heat,7{n}\n" for n in range(60))
    cemhub.load(places=TABLES["places"], meters=f"id,place,medium,serial\n{meters}Z,B1,heat,7\n")
    found = cemhub.json("search", "7")
    meters = [one["id"] for one in found["results"] if one["kind"] == "meter"]
    assert (meters[0], len(meters), found["more"]) == ("Z", 50, True)


@pytest.mark.parametrize("query", [" ", "x" * 201, "a b c d e f g h i"])
def test_an_empty_or_endless_query_is_refused(cemhub, query):
    assert "search for" in cemhub.refuses("search", query)


def test_a_manager_finds_only_their_own_buildings(portal, manager):
    manager.load(
        places="id,kind,parent\nC,building,\nC1,unit,C\n",
        occupants="id,unit,name,from\nN1,C1,Nováková,2020-01-01\nN2,F2,Novák,2010-01-01\n",
    )
    limited, occupant = f"{manager.name}-c", f"{manager.name}-o"
    portal.cemhub.user(limited, "manager", "--building", "C", customer=manager.name)
    portal.cemhub.user(occupant, "occupant", "--occupant", "O1", customer=manager.name)
    address = "/manage/search?q=novak"
    assert [row[0] for row in rows(manager, address, "occupants")] == ["Novák", "Nováková"]
    assert [row[0] for row in rows(Client(portal, limited), address, "occupants")] == ["Nováková"]
    assert Client(portal, occupant).get(address).status == 403
    assert "Nothing was found" in manager.get("/manage/search?q=%00zzz").text
