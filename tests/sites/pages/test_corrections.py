"""Mending and deleting dated rows, through the forms as a browser sends them."""

from tests.html_forms import form_of
from tests.managers import rows

MOVE_IN = "/manage/occupant/edit?id=O3&row=2024-09-01"


def send(manager, address, press=None, **typed):
    return form_of(manager.get(address)).send(manager, press, **typed)


def history(manager, place="F1"):
    return [(row[0], row[2]) for row in rows(manager, f"/manage/place?id={place}", "history")]


def stays(manager):
    return [tuple(row[-3:-1]) for row in rows(manager, "/manage/place?id=F1", "occupants")]


def move_in(manager, previous_end="2024-08-31"):
    manager.load(
        occupants="id,unit,name,from,to,phone\n"
        f"O1,F1,Old,2020-01-01,{previous_end},\nO3,F1,New,2024-09-01,,777123456\n"
    )


def test_the_day_of_any_row_of_a_place_can_be_corrected_or_emptied(manager):
    manager.load(places="id,kind,parent,valid_from,area,share\nF3,unit,B,2025-01-01,30,7\n")
    manager.load(places="id,kind,valid_from,area\nF3,unit,2025-06-01,35\n")
    send(manager, "/manage/place/edit?id=F3&row=2025-06-01", valid_from="1/7/2025")
    send(manager, "/manage/place/edit?id=F3&row=2025-01-01", valid_from="1/1/2024")
    assert history(manager, "F3") == [("2025-07-01", "35"), ("2024-01-01", "30")]
    taken = send(manager, "/manage/place/edit?id=F3&row=2024-01-01", valid_from="1/7/2025")
    assert "Another row starts on that day" in taken.text
    send(manager, "/manage/place/edit?id=F3&row=2024-01-01", valid_from="")
    assert history(manager, "F3") == [("2025-07-01", "35"), ("the beginning", "30")]
    assert "share 7" in manager.get("/manage/place?id=F3").text


def test_deleting_the_first_row_asks_if_somebody_lived_there_then(manager):
    manager.load(places="id,kind,valid_from,area\nF1,unit,2024-06-01,45\n")
    asking = send(manager, "/manage/place/edit?id=F1&row=first", "delete")
    assert "but 'O1' is there from" in asking.text and len(history(manager)) == 2
    form_of(asking).send(manager, "delete")
    assert history(manager) == [("2024-06-01", "45")]


def test_the_previous_stay_follows_a_corrected_move_in(manager):
    move_in(manager)
    assert "The stay of Old now ends on" in send(manager, MOVE_IN, **{"from": "1/10/2024"}).text
    assert stays(manager) == [("2024-10-01", ""), ("2020-01-01", "2024-09-30")]
    send(manager, "/manage/occupant/edit?id=O3&row=2024-10-01", **{"from": "1/8/2024"})
    assert stays(manager) == [("2024-08-01", ""), ("2020-01-01", "2024-07-31")]
    assert manager.json("search", "777123456")["results"][0]["id"] == "O3"


def test_the_previous_stay_goes_on_until_the_next_when_a_move_in_is_deleted(manager):
    move_in(manager)
    manager.load(
        occupants="id,unit,name,from,to\nO3,F1,N,2024-09-01,2024-12-31\nO4,F1,M,2025-01-01,\n"
    )
    send(manager, MOVE_IN, "delete")
    assert stays(manager) == [("2025-01-01", ""), ("2020-01-01", "2024-12-31")]
    send(manager, "/manage/occupant/edit?id=O4&row=2025-01-01", "delete")
    assert stays(manager) == [("2020-01-01", "")]


def test_a_stay_with_its_own_end_or_another_role_is_left_alone(manager):
    move_in(manager, "2024-06-30")
    manager.load(occupants="id,unit,name,from,to,role\nO5,F1,Owner,2019-01-01,2024-08-31,owner\n")
    send(manager, MOVE_IN, "delete")
    assert stays(manager) == [("2020-01-01", "2024-06-30"), ("2019-01-01", "2024-08-31")]


def test_without_the_tick_the_gap_is_asked_about(manager):
    move_in(manager)
    asking = send(manager, MOVE_IN, follows=[], **{"from": "1/10/2024"})
    assert "of Old, still ends on" in asking.text
    form_of(asking).send(manager, "confirm")
    assert stays(manager) == [("2024-10-01", ""), ("2020-01-01", "2024-08-31")]


def test_deleting_a_change_of_persons_keeps_the_move_out(manager):
    manager.load(occupants="id,unit,name,from,to,persons\nO1,F1,Old,2024-01-01,2024-06-30,2\n")
    send(manager, "/manage/occupant/edit?id=O1&row=2024-01-01", "delete")
    assert stays(manager) == [("2020-01-01", "2024-06-30")]


def test_a_first_outdoor_sensor_holds_for_the_past(manager):
    manager.load(meters="id,place,medium\nOUT,B,temperature\nOUT2,B,temperature\n")
    saved = send(manager, "/manage/place/edit?id=B", outdoor="OUT", valid_from="1/1/2025")
    assert "counts for the past too" in saved.text
    send(manager, "/manage/place/edit?id=B", outdoor="OUT2", valid_from="1/6/2025")
    assert form_of(manager.get("/manage/place/edit?id=B&row=first"))["outdoor"] == "OUT"


def test_a_refused_deletion_names_what_depends_on_the_row(manager):
    flat = send(manager, "/manage/place/edit?id=F1&row=first", "delete").text
    assert "depend on it: the meters T1, W1; the occupants =1+1 (O1)." in flat
    assert "did you mean" not in flat
    occupant = send(manager, "/manage/occupant/edit?id=O1&row=2020-01-01", "delete").text
    assert "depend on it: advances (1)" in occupant
    manager.load(
        meters="id,place,medium\nOUT,B,temperature\n", places="id,kind,outdoor\nB,building,OUT"
    )
    assert "depend on it: the places B" in send(manager, "/manage/meter/edit?id=OUT", "delete").text


def test_the_preview_of_an_upload_shows_old_and_new(manager):
    key = "00112233445566778899aabbccddeeff"
    files = [
        ("places.csv", "id,kind,area,name\nF2,unit,61.5,\n"),
        (
            "meters.csv",
            f"id,place,medium,device,key\nW1,F1,cold_water,wmbus:9{manager.name[7:]:0>7},{key}\n",
        ),
    ]
    preview = send(manager, "/manage/upload", files=files)
    changed = [row[1:] for row in rows(manager, "/manage/upload/preview", "replaced")]
    assert ["F2", "", "Floor area", "60", "61.5"] in changed
    assert ["W1", "", "Encryption key", "(empty)", "(hidden)"] in changed
    assert len(changed) == 4 and key not in preview.html
