import pytest

from hub import Hub, Message
from hub.devices.closings import store_closings
from hub.model.series import Series
from tests.faults import house

W1 = "meter = (SELECT number FROM identity WHERE id = 'W1') AND month = 55 * 12"
NAMED = "the readings of meter 'W1' for 2025-01 are damaged"
IN_JANUARY = 1_736_000_000


@pytest.fixture
def sealed(cemhub):
    cemhub.load(readings=house.readings_csv())
    cemhub("compact")
    return cemhub


def test_a_damaged_block_is_named_and_holds_up_nothing_else(sealed):
    sealed.load(readings=house.readings_csv([20]))
    sealed.sql(f"UPDATE block SET data = CAST(x'02' || data AS BLOB) WHERE {W1}")
    plan = sealed.write("plan.toml", house.PLAN)
    for command in (["check"], ["readings", "W1"], ["bill", plan, "--out", sealed.folder / "out"]):
        assert NAMED in sealed.refuses(*command)
    with Hub(sealed.data) as hub:
        late = [Message("toy", b"%d 5" % meter, received=IN_JANUARY) for meter in range(3)]
        assert hub.import_messages(late) == ({"stored": 3}, 3)
        closing = {(rows[0].number, IN_JANUARY + 1): 6 for rows in hub.site().meters.values()}
        assert store_closings(hub.store, closing.items()) == (house.METERS, 0, [])
    assert NAMED in sealed("compact").stderr
    assert sealed.sql("SELECT count(DISTINCT meter), count(*) FROM reading") == [(1, 3)]
    assert len(sealed.json("readings", "W2")) == 8
    assert [event["kind"] for event in sealed.json("events")] == ["store.damaged"]


def test_a_damaged_series_that_the_hub_works_out_is_made_again(sealed):
    sealed.sql(f"UPDATE block SET checksum = 0 WHERE {W1}")
    with Hub(sealed.data) as hub:
        number = hub.site().meter("W1").number
        hub.store.derived.keep(number, Series.of([(IN_JANUARY, 7, 0)]))
        assert hub.store.readings.series(number).values.tolist() == [7]


def test_check_names_every_kind_of_damage_at_once(sealed):
    house.add_messages(sealed, [9])
    sealed("compact")
    for _ in range(2):
        plan = sealed.write("plan.toml", house.PLAN)
        sealed("bill", plan, "--issue", "--out", sealed.folder / "out")
    sealed("check")
    [archive] = (sealed.data / "journal").iterdir()
    archive.write_bytes(archive.read_bytes()[:-5] + b"wrong")
    sealed.sql(f"UPDATE block SET last_value = 1 WHERE {W1}")
    sealed.sql("UPDATE run SET bill = substr(bill, 1, 50) WHERE number = 1")
    sealed.sql("UPDATE run_file SET content = substr(content, 2) WHERE run = 2")
    told = sealed.refuses("check")
    for part in (NAMED, f"{archive.name} is damaged", "run 1 cannot be", "of run 2 is damaged"):
        assert part in told
