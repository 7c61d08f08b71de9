from datetime import date

import pytest

from hub import Access, HttpError, Hub, Period
from hub.model.accounts import User

YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
EARLIER = User("earlier", "occupant", "default", occupant="O1")
LATER = User("later", "occupant", "default", occupant="O2")
MANAGER = User("manager", "manager", "default", buildings=("B",))


@pytest.fixture
def access(cemhub):
    cemhub.load(
        places="""
            id,kind,parent,outdoor,area,height
            B,building,,OUT,,
            F,unit,B,,50,
            R,room,F,,20,2.5
            G,unit,B,,50,
            C,building,,,,
        """,
        meters="""
            id,place,medium,installed,initial,device,key
            W,F,cold_water,2025-01-01,100,wmbus:12345678,000102030405060708090a0b0c0d0e0f
            T,R,temperature,,,,
            V,G,cold_water,,,,
            OUT,C,temperature,,,,
        """,
        # Nobody entered the day on which O1 left.
        occupants="id,unit,name,from\nO1,F,One,2025-01-01\nO2,F,Two,2025-01-11\n",
        heating_days="building,from,to,heating\nB,2025-01-01,2025-01-31,yes\n",
        readings="""
            meter,time,value
            W,2025-01-10,110
            W,2025-01-12,150
            T,2025-01-01,20
            T,2025-01-11,30
            OUT,2025-01-01,0
        """,
    )
    with Hub(cemhub.data) as hub:
        yield lambda user, **options: Access(hub, user, "write", **options)


def test_an_occupant_sees_their_flat_on_their_days(access):
    earlier, later = access(EARLIER).building("B"), access(LATER).building("B")
    assert (list(earlier.places), list(earlier.meters)) == (["F", "R"], ["T", "W"])
    assert (earlier.places["F"][0].parent, list(earlier.occupants)) == (None, ["O1"])
    assert (earlier.latest("W").value, earlier.latest("T").value) == (110, 20)
    assert (len(later.readings("W")), later.meters["W"][0].initial) == (1, None)
    assert earlier.consumption("W", YEAR, interpolate=True).total.value == 10
    assert later.place_consumption("F", "cold_water", YEAR).total.value == 40
    assert earlier.consumption("T", YEAR).total.level.high == 20
    assert earlier.degree_days(YEAR).by_room()["R"][0] == 200
    assert list(later.degree_days(YEAR).by_place()) == ["F"]
    assert len(earlier.daily_degree_days("F")) == 10
    assert earlier.average_flat("cold_water", YEAR) is None


@pytest.mark.parametrize(
    ("user", "kind", "row_id"),
    [
        (EARLIER, "meter", "V"),
        (EARLIER, "place", "B"),
        (EARLIER, "occupant", "O2"),
        (MANAGER, "meter", "OUT"),
        (MANAGER, "place", "C"),
    ],
)
def test_what_is_somebody_elses_looks_like_what_does_not_exist(access, user, kind, row_id):
    for asked in (row_id, f"{row_id}x"):
        with pytest.raises(HttpError, match=f"^there is no such {kind}$"):
            access(user).holding(kind, asked)


def test_a_manager_sees_no_key_and_no_other_customer(access, cemhub):
    cemhub("--customer", "other", "import", cemhub.write("p.csv", "id,kind\nB,building\n"))
    view = access(MANAGER).building("B")
    assert (view.meters["W"][0].key, list(view.meters)) == (None, ["T", "V", "W"])
    assert not access(MANAGER).may_edit
    with pytest.raises(HttpError, match="no such customer"):
        access(MANAGER, customer="other").buildings()
    operator = access(User("op", "operator"))
    theirs = operator.of_customer("other").building("B").place_number("B")
    assert operator.numbered("place", theirs)[1] == "B"
    with pytest.raises(HttpError, match="no such place"):
        access(MANAGER).numbered("place", theirs)
