"""A large import, held against the same import in one transaction."""

from datetime import UTC, date, datetime, timedelta
from random import Random

import pytest

from hub import Hub, InputError, Precedence
from hub.admin.maintenance import compact
from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.meters import Status
from hub.model.numbers import MILLION
from hub.model.periods import DAY, END_OF_TIME, HOUR
from hub.model.series import Series
from hub.readings.importing import files, series
from hub.store import staging
from hub.store.read_ahead import ReadAhead
from hub.store.staged_import import StagedImport
from tests.command_line import CommandLine
from tests.transactions import Killed, after_each_commit

START = 1_735_689_600
AUTHOR = Author("tester", "a test")
METERS = "id,place,medium\n" + "".join(f"W{n},B,cold_water\n" for n in range(3))


@pytest.fixture(autouse=True)
def _all_imports_are_large(monkeypatch):
    monkeypatch.setattr(files, "MAX_UNSTAGED_BYTES", 0)
    monkeypatch.setattr(series, "BATCH_METERS", 2)
    monkeypatch.setattr(staging, "MAX_BATCH_COST", 300)
    monkeypatch.setattr(staging, "MAX_BATCH_CHUNKS", 6)
    monkeypatch.setattr(staging, "MAX_CHUNK_READINGS", 25)
    monkeypatch.setattr(staging, "MAX_CHUNK_CHANGES", 10)
    monkeypatch.setattr("hub.store.adapters.sqlite.SHORT_PAUSE", 0)


@pytest.fixture
def hub(cemhub):
    cemhub.load(places="id,kind\nB,building", meters=METERS)
    with Hub(cemhub.data) as hub:
        yield hub


@pytest.fixture
def other(hub, cemhub):
    """Another process."""
    with Hub(cemhub.data) as other:
        yield other


def at(step):
    return START + step * 20 * HOUR


def written(step):
    return datetime.fromtimestamp(at(step), UTC).isoformat()


def table(cemhub, name, rows):
    """The rows are a meter, a step, a value and perhaps a status."""
    lines = (
        f"{meter},{written(step)},{value},{''.join(status)}\n"
        for meter, step, value, *status in rows
    )
    return cemhub.write(f"{name}.csv", "meter,time,value,hub_status\n" + "".join(lines))


def rising(meters=("W0", "W1", "W2"), steps=range(60), plus=0):
    return [(meter, step, step + plus) for meter in meters for step in steps]


def listed(readings):
    columns = (readings.times, readings.values, readings.statuses)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def seen(hub):
    """All that a reader can learn of each meter's readings."""
    found, readings = {}, hub.store.readings
    with hub.snapshot():
        for name, (meter, *_) in hub.site().meters.items():
            number, whole = meter.number, listed(readings.series(meter.number))
            assert listed(ReadAhead(readings, [number]).series(number)) == whole
            assert listed(readings.salvage(number)[0]) == whole
            if newest := readings.newest({number: 0}).get(number):
                assert newest[:3] == whole[-1]
            held = readings.holding(number, at(30), at(50)).series().accepted()
            found[name] = (
                whole,
                listed(readings.series(number, at(20), at(40))),
                listed(held.between(0, at(30)))[-1:],
                readings.first_time(number),
                sorted(readings.at_times([(number, at(step)) for step in (5, 45)]).values()),
                [(one.old, one.new, one.author) for one in readings.corrections(number)],
                sorted(readings.set_by_hand(number), key=repr),
            )
    return found


def values(hub, name):
    readings = hub.store.readings.series(hub.site().meter(name).number)
    return {time: value // MILLION for time, value, _ in listed(readings)}


def leftovers(cemhub):
    return [cemhub.sql(f"SELECT * FROM {name}") for name in ("staged_import", "staged_chunk")]


def random_rows(dice, meters):
    statuses = dice.choice([[""], [""] * 8 + ["estimated", "void", "corrected"]])
    return [
        (meter, step, step + dice.choice([0, 0, 0, 1, 2]), dice.choice(statuses))
        for meter in dice.sample(meters, dice.randint(1, len(meters)))
        for step in dice.sample(range(90), dice.choice([1, 10, 80]))
    ]


@pytest.mark.parametrize("seed", range(2))
def test_readers_see_nothing_and_then_what_one_transaction_would_store(cemhub, hub, other, seed):
    dice, meters = Random(seed), ["W0", "W1", "W2"]
    (twin := CommandLine(cemhub.folder / "twin")).load(places="id,kind\nB,building", meters=METERS)
    with Hub(twin.data) as plain:
        for turn in range(3):
            meters.append(f"N{turn}")
            paths = [cemhub.write("meters.csv", f"id,place,medium\nN{turn},B,cold_water")]
            paths += [table(cemhub, f"r{n}", random_rows(dice, meters)) for n in range(1 + turn)]
            precedence = dice.choice([None, None, Precedence(END_OF_TIME), Precedence(0, True)])
            with plain.transaction():
                expected = plain.import_files(paths, precedence=precedence)
            before, after, states = seen(hub), seen(plain), []
            with after_each_commit(hub, lambda states=states: states.append(seen(other))):
                assert hub.import_files(paths, precedence=precedence) == expected
            unseen = states.count(before)
            assert states == [before] * unseen + [after] * (len(states) - unseen)
            assert 0 < unseen < len(states) - 1
            assert seen(hub) == after and leftovers(cemhub) == [[], []]
            by_hand = Series.of([(at(dice.randrange(90)), 0, dice.choice([2, 3]))])
            for own in (hub, plain):
                own.store.readings.change(own.site().meter("W1").number, by_hand, AUTHOR)
                if turn % 2:
                    list(compact(own))


def test_a_kill_after_any_commit_leaves_all_or_nothing_and_is_tidied_up(
    cemhub, hub, other, monkeypatch
):
    monkeypatch.setattr(staging, "ABANDONED_SECONDS", 0)
    hub.import_files([table(cemhub, "first", rising(["W0"], range(12)))])
    outcomes = []
    for kill_at in range(1, 100):
        steps, before = range(kill_at * 30 - 18, kill_at * 30 + 12), seen(other)
        rows = rising(["W0", "W1"], steps) + rising(["W0"], range(12), plus=kill_at)
        try:
            with Hub(cemhub.data) as dying, after_each_commit(dying, kill_at=kill_at):
                dying.import_files([table(cemhub, "r", rows)])
            break
        except Killed:
            found = seen(other)
        outcomes.append(found != before)
        stored = [values(other, meter).get(at(step)) == value for meter, step, value in rows]
        assert set(stored) == {outcomes[-1]}
        list(compact(other))
        assert seen(other) == found and leftovers(cemhub) == [[], []]
    assert outcomes == sorted(outcomes) and outcomes.count(False) > 1 < outcomes.count(True)


def test_what_arrives_after_any_commit_is_neither_lost_nor_overwritten(cemhub, hub, other):
    store, outcomes = other.store, set()
    for moment in range(1, 100):
        name = f"N{moment}"
        cemhub.load(meters=f"id,place,medium\n{name},B,cold_water")
        number = other.site().meter(name).number
        store.readings.add_missing({(number, at(step)): 0 for step in range(1, 4)})
        was_visible = []

        def arrive(moment=moment, name=name, number=number, was_visible=was_visible):
            if len(commits) == moment:
                was_visible.append(at(59) in values(other, name))
                telegrams = {at(30): 777, at(30) + 1: 888}
                store.readings.add_missing({(number, t): v * MILLION for t, v in telegrams.items()})
                void = Series.of([(at(2), 0, Status.VOID), (at(10), 999 * MILLION, 2)])
                was_visible.append(store.changes.record(number, "void", (0, 0), [], AUTHOR, void))
                list(store.sealing.seal_all())

        with after_each_commit(hub, arrive) as commits:
            done = hub.import_files([table(cemhub, "r", rising([name], range(150)))])
        if not was_visible:
            break
        visible, change = was_visible
        outcomes.add(visible)
        # A telegram never replaces a stored reading.
        arrived = {at(2): 0, at(10): 999, at(30): 30 if visible else 777, at(30) + 1: 888}
        assert values(other, name) == {at(step): step for step in range(150)} | arrived
        history = {
            (one.new.time, one.old.value) for one in store.readings.corrections(number) if one.old
        }
        assert {(at(1), 0), (at(2), 2), (at(10), 10)} <= history
        assert ((at(30), 30) in history) == (not visible)
        assert any("got other values for 3" in line for line in done.warnings) == (not visible)
        assert [one.new.time for one in store.changes.corrections(change)] == [at(2), at(10)]
    assert outcomes == {False, True}


def test_of_two_imports_at_once_the_first_to_commit_stays(cemhub, hub, other):
    def overtake(_file, done):
        if done == 1:
            other.import_files([table(cemhub, "quick", rising(["W0"], range(5), plus=100))])

    hub.import_files([table(cemhub, "slow", rising())], progress=overtake)
    assert list(values(hub, "W0").values()) == [*range(100, 105), *range(5, 60)]
    assert len(hub.store.readings.corrections(hub.site().meter("W0").number)) == 5


@pytest.mark.parametrize(
    ("edit", "is_refused"),
    [
        ("id,place,medium,unit\nW1,B,cold_water,l", True),
        ("id,place,medium,delete\nW1,B,cold_water,yes", True),
        ("id,place,medium\nOTHER,B,gas", False),
    ],
)
def test_a_meter_that_changes_meanwhile_stops_the_import(cemhub, hub, other, edit, is_refused):
    def meanwhile(_file, done):
        if done == 1:
            other.import_files([cemhub.write("edit/meters.csv", edit)])

    paths = [
        cemhub.write("meters.csv", "id,place,medium\nN,B,cold_water"),
        table(cemhub, "r", rising(["W1", "N"])),
    ]
    if is_refused:
        with pytest.raises(HubError, match="'W1' was changed while"):
            hub.import_files(paths, progress=meanwhile)
        assert "N" not in hub.site().meters
    else:
        hub.import_files(paths, progress=meanwhile)
        assert [len(values(hub, name)) for name in ("W1", "N", "OTHER")] == [60, 60, 0]
    assert leftovers(cemhub) == [[], []]


def test_a_dry_run_a_refusal_and_a_raising_callback_leave_nothing(cemhub, hub):
    def veto(imported):
        hub.state("test")["new"] = imported.tables["readings"].new
        raise HubError("no")

    good, before = table(cemhub, "good", rising()), seen(hub)
    assert hub.import_files([good], dry_run=True).tables["readings"].new == 180
    with pytest.raises(InputError, match="no meter 'X'"):
        hub.import_files([good, table(cemhub, "bad", [("X", 1, 1)])])
    with pytest.raises(HubError, match="no"):
        hub.import_files([good], before_commit=veto)
    assert seen(hub) == before and leftovers(cemhub) == [[], []] and not hub.state("test")


def test_an_import_that_was_taken_for_killed_stores_nothing(cemhub, hub, other, monkeypatch):
    monkeypatch.setattr(staging, "ABANDONED_SECONDS", 0)
    before = seen(hub)
    with (
        after_each_commit(hub, other.store.readings.finish_imports),
        pytest.raises(HubError, match="stood still"),
    ):
        hub.import_files([table(cemhub, "r", rising())])
    assert seen(hub) == before and leftovers(cemhub) == [[], []]


def test_no_transaction_grows_with_the_import(cemhub, hub):
    def most_rows(meters, plus):
        names = [f"M{meters}-{n}" for n in range(meters)]
        cemhub.load(meters="id,place,medium\n" + "".join(f"{n},B,gas\n" for n in names))
        with after_each_commit(hub) as commits:
            hub.import_files([table(cemhub, "r", rising(names, plus=plus))])
        return max(commits)

    for plus in (0, 1):
        assert most_rows(12, plus) <= 1.5 * most_rows(3, plus)


def test_followers_get_each_recent_reading_once(cemhub, hub, monkeypatch):
    monkeypatch.setattr("hub.store.readings.time.time", lambda: at(59) + DAY)
    position = hub.store.streams.position("feed", "test")
    hub.import_files([table(cemhub, "r", rising(["W0"]))])
    fed = hub.store.streams.readings_after(position, 100)
    assert [one.reading.time for one in fed] == [at(step) for step in range(52, 60)]


@pytest.mark.parametrize("at_once", [0, 1 << 20])
@pytest.mark.parametrize("in_one_file", [False, True])
def test_a_damaged_month_stops_no_import_of_the_months_around_it(
    cemhub, hub, monkeypatch, at_once, in_one_file
):
    hub.import_files([table(cemhub, "old", rising(steps=range(100)))])
    list(compact(hub))
    flip = "UPDATE block SET checksum = -1 - checksum WHERE month = 55 * 12 + 1"
    cemhub.sql(flip)
    monkeypatch.setattr(files, "MAX_UNSTAGED_BYTES", at_once)
    january, march = rising(["W0"], [5], plus=1), rising(["W0"], [90, 100], plus=1)
    parts = [january + march] if in_one_file else [january, march]
    paths = [table(cemhub, f"new{n}", rows) for n, rows in enumerate(parts)]
    hub.import_files(paths, precedence=Precedence(END_OF_TIME))
    assert leftovers(cemhub) == [[], []]
    with pytest.raises(HubError, match="'W0' for 2025-02 are damaged"):
        hub.import_files([table(cemhub, "february", rising(["W0"], [5, 50, 90], plus=2))])
    cemhub.sql(flip)
    assert values(hub, "W0") == {at(step): step + (step in (5, 90, 100)) for step in range(101)}


def committed_only(hub, monkeypatch, *paths):
    """As if the process had died right after the import's commit."""
    with monkeypatch.context() as patched:
        patched.setattr(StagedImport, "apply", lambda _: {})
        hub.import_files(paths)


def test_a_block_that_is_damaged_after_the_commit_jams_nothing(cemhub, hub, monkeypatch):
    hub.import_files([table(cemhub, "first", rising(steps=range(0, 60, 2)))])
    committed_only(hub, monkeypatch, table(cemhub, "second", rising(plus=1)))
    cemhub.sql(flip := "UPDATE block SET checksum = -1 - checksum WHERE month = 660")
    hub.store.readings.finish_imports()
    assert leftovers(cemhub) == [[], []]
    cemhub.sql(flip)
    assert values(hub, "W0") == values(hub, "W2") == {at(step): step + 1 for step in range(60)}


def test_the_history_has_an_import_from_its_commit_on(cemhub, hub, monkeypatch):
    def changes():
        return [(change["kind"], change["readings"]) for change in cemhub.json("changes", "W0")]

    hub.import_files([table(cemhub, "first", rising(steps=range(5)))])
    committed_only(hub, monkeypatch, table(cemhub, "second", rising(steps=range(5), plus=1)))
    [(kind, readings)] = changes()
    assert (kind, len(readings)) == ("delivery", 5)
    hub.store.readings.finish_imports()
    assert [row for _, rows in changes() for row in rows] == readings


def test_the_commit_writes_only_the_rows_that_are_new(cemhub, hub):
    def advances(name, days):
        rows = "".join(f"P,water,{date(2020, 1, 1) + timedelta(day)},100\n" for day in days)
        return cemhub.write(f"{name}/advances.csv", f"occupant,service,date,amount\n{rows}")

    cemhub.load(places="id,kind,parent\nF,unit,B", occupants="id,unit,name,from\nP,F,N,2020-01-01")
    hub.import_files([advances("old", range(300))])
    meters = cemhub.write("meters.csv", "id,place,medium,serial\nW0,B,cold_water,7")
    with after_each_commit(hub) as commits:
        hub.import_files([advances("new", [300]), meters])
    assert max(commits) < 100
    assert len(hub.site().advances["P"]) == 301 and hub.site().meter("W0").serial == "7"
