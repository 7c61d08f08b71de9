"""What version 0.1.0 stored wrongly: a folder that it wrote, and made-up histories."""

import random
import shutil
import tarfile
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from hub import Hub
from hub.protocols.catalogue import BUILT_IN
from tests.command_line import CommandLine
from tests.devices.misread_folder import ARCHIVE, lines
from tests.protocols import makers

pytestmark = pytest.mark.full


PRAGUE = ZoneInfo("Europe/Prague")
TOTALS = [300, 300.1, 320, 339.9, 340, 340.1, 342.1]
RIGHT = {
    "W1": TOTALS,
    "W2": [20, 20.1, 40, 59.9, 60, 60.1, 62.1],
    "JSON": TOTALS,
    "NO_RESET": TOTALS,
    "ADOPTED": TOTALS[1:],
    "HEAT": [50_000, 50_010, 52_000, 53_990, 54_000, 54_010, 54_210],
    "APATOR": [150.100333, 170.000333, 189.900333, 190.100333, 192.100333],
    "IZAR": [500, 500.1, 520, 539.9, 540, 540.1, 542.1],
    "LITRES": [5, 5.1, 25, 44.9, 45, 45.1, 47.1],
    "EITN": [500, 1, 200, 399, 400, 1, 21],
    "SLOW": [300, 1, 200, 399, 1, 21],
    "QUNDIS": [1000, 1001, 1200, 1399, 1400, 1401, 1421],
}
CERTAIN = ("W1", "W2", "HEAT", "APATOR")


@pytest.fixture
def old(tmp_path, monkeypatch):
    """The folder as it was left. Under `--postgres` the hub has a new database beside it."""
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(CommandLine, "postgres", None)
    return CommandLine(tmp_path)


def values(cemhub, *meters):
    with Hub(cemhub.data) as hub:
        numbers = {key: rows[0].number for key, rows in hub.site().meters.items()}
        return {m: (hub.store.readings.series(numbers[m]).values / 1e6).tolist() for m in meters}


def right(*meters):
    return {meter: RIGHT[meter] for meter in meters}


def told(cemhub):
    return {(one["subject"], one["code"]) for one in cemhub.json("check").get("warnings", [])}


def bills_40_each(cemhub):
    bill = cemhub.json("bill", "plan.toml", "--out", "out")
    assert bill["services"]["water"]["payers"] | {"F3:owner": "0.00"} == {
        "O1": "5000.00",
        "O2": "5000.00",
        "F3:owner": "0.00",
    }
    year = ("--from", "2025-01-01", "--to", "2025-12-31")
    assert cemhub.json("consumption", "W1", *year)["total"] == 40


def hear(cemhub, *log):
    path = cemhub.write("new.log", "\n".join(log))
    return cemhub("wmbus", "import", "--timezone", "Europe/Prague", path)


@pytest.mark.once
def test_the_upgrade_puts_it_right_once_and_keeps_the_originals(old):
    bills_40_each(old)
    assert values(old, *RIGHT.keys() - {"QUNDIS"}) == right(*RIGHT.keys() - {"QUNDIS"})
    [change] = old.json("changes", "W1", "--readings")
    assert [row["old"]["value"] for row in change["readings"]] == [0.1, 20, 39.9, 0.1, 2.1]
    found = told(old)
    assert {meter for meter, _ in found} == {*RIGHT, "1"} - {"LITRES"}
    assert {("1", "run-on-misread-meter"), ("QUNDIS", "repair-approximate")} < found

    assert old.json("replay")["corrected"] == 4
    assert values(old, *RIGHT) == RIGHT
    assert ("QUNDIS", "repair-approximate") not in told(old)
    again = old.json("replay")
    assert (again["new"], again["corrected"]) == (0, 0)

    # The old table has the `reset`, the `factor` and the `initial` that made up for the faults.
    assert "never restarts" in old("import", "meters.csv").stderr
    with Hub(old.data) as hub:
        site = hub.site()
    cells = site.meter("W1").reset, site.meter("IZAR").factor, str(site.meter("ADOPTED").initial)
    assert cells == (None, 1, "300.1")

    assert "W1 billed 340 m³ for 40; W2 billed 60 m³ for 40" in old("check").stdout
    old("bill", "plan.toml", "--out", "out", "--issue")
    assert "run-on-misread-meter" not in {code for _, code in told(old)}


@pytest.mark.once
@pytest.mark.parametrize("way", ["expired", "export"])
def test_without_messages_it_mends_what_is_certain_and_the_rest_when_next_heard(old, way):
    if way == "expired":
        old.sql("DELETE FROM journal")
    else:
        shutil.rmtree(old.data)
        old.configure("[plugins.pdf_export]\nenabled = false")
        assert "Issued run 1" in old("import", "export.zip").stderr
    bills_40_each(old)
    assert values(old, *CERTAIN) == right(*CERTAIN)
    assert {("JSON", "repair-waiting"), ("EITN", "closing-missing")} < told(old)

    # What it knows goes along with an export, and nothing is repaired a second time.
    old("export", "moved.zip")
    shutil.rmtree(old.data)
    old("import", "moved.zip")
    hear(old, *lines(datetime(2026, 2, 1, 8), 430))
    now = values(old, *RIGHT)
    assert all(now[meter][:-1] == RIGHT[meter] for meter in (*CERTAIN, "IZAR", "LITRES"))
    # The use between the last reading of 2025 and the set date is lost, and it says so.
    assert now["JSON"] == [300.2, 320.1, 340, 340, 340.1, 342.1, 343]
    assert now["NO_RESET"] == now["ADOPTED"] == now["JSON"]
    found = told(old)
    assert ("JSON", "repair-approximate") in found
    assert "repair-waiting" not in {code for _, code in found}


@pytest.mark.once
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_backup_is_repaired_when_restored(old, database, request):
    shutil.rmtree(old.data)
    if database == "postgresql":
        old.database = request.getfixturevalue("steady_postgres").new_database()
        old.configure("")
    old("restore", "backup.zip")
    bills_40_each(old)
    old("replay")
    assert values(old, *RIGHT) == RIGHT
    assert {("W1", "repaired"), ("1", "run-on-misread-meter")} < told(old)


@pytest.mark.once
def test_a_row_whose_reset_was_taken_out_and_a_closing_value_mended_by_hand(old):
    old.sql("DELETE FROM journal")
    old.sql("UPDATE meter SET reset = NULL WHERE id = 'W1'")
    closing = "meter = (SELECT number FROM meter WHERE id = 'W2') AND value = 60000000"
    old.sql(
        "INSERT INTO correction SELECT NULL, meter, time, value, 0, 40000000, 2, 1, 'eva', 'why', 1"
        f" FROM reading WHERE {closing}"
    )
    old.sql(f"UPDATE reading SET value = 40000000, status = 2 WHERE {closing}")
    assert values(old, "W1", "W2") == {"W1": TOTALS, "W2": [20, 20.1, 40, 59.9, 40, 60.1, 62.1]}
    warnings = old.json("bill", "plan.toml", "--out", "out")["warnings"]
    assert ("repair-incomplete", "W2") in {(one["code"], one["subject"]) for one in warnings}
    old("correct", "W2", "--at", "2026-01-01", "--value", 60, "--reason", "the meter was right")
    assert ("W2", "repair-incomplete") not in told(old)
    bills_40_each(old)


@pytest.mark.once
def test_a_replay_leaves_what_a_person_overruled_before_the_repair(old):
    # The fault in a description puts the repair off.
    faulty = old.write("data/devices/mine.toml", "title = 1")
    void = old.json("void", "W1", "--at", "2025-07-01 08:00", "--reason", "it was stuck")
    old("correct", "APATOR", "--at", "2025-07-01 08:00", "--value", 171, "--reason", "the dial")
    faulty.unlink()
    old("replay")
    assert old.json("readings", "W1")[2]["status"] == "void"
    assert values(old, "APATOR")["APATOR"][1] == 171
    old("undo", "W1", void["number"], "--reason", "it was not")
    old("replay")
    assert values(old, "W1") == right("W1")


@pytest.mark.once
def test_a_faulty_description_puts_the_repair_off(old):
    faulty = old.write("data/devices/mine.toml", "title = 1")
    warnings = old.json("bill", "plan.toml", "--out", "out")["warnings"]
    assert ("repair-due", "W1") in {(one["code"], one["subject"]) for one in warnings}
    faulty.unlink()
    bills_40_each(old)


@pytest.mark.once
def test_what_the_users_own_descriptions_read_is_left_alone(old):
    old.write("data/devices/apator-17-2.toml", (BUILT_IN / "apator-17-2.toml").read_text())
    restarting = (BUILT_IN / "techem-heat.toml").read_text().replace("lifetime", "restarts")
    old.write("data/devices/mine.toml", restarting)
    old.sql("UPDATE device SET model = 'since-deleted' WHERE device = 'wmbus:00000008'")
    assert [own[0] for own in values(old, "APATOR", "IZAR").values()] == [150_100.333333, 5]
    assert ("HEAT", "repair-incomplete") in told(old)


def instant(local):
    return int(local.replace(tzinfo=PRAGUE).timestamp())


def as_stored_by_0_1_0(cemhub, rows, readings, issued=()):
    """`readings` are values by meter and instant. The years in `issued` were billed by them."""
    table = "".join(
        f"{m},{datetime.fromtimestamp(t, PRAGUE).isoformat()},{v}\n"
        for (m, t), v in readings.items()
    )
    places = "id,kind,parent\nB,building,\nF,unit,B"
    cemhub.load(places=places, meters=rows, readings=f"meter,time,value\n{table}")
    for year in issued:
        billed(cemhub, year, "--issue")
        cemhub.sql("UPDATE run SET made_at = made_at - 60, issued_at = issued_at - 60")
    with Hub(cemhub.data) as hub:
        hub.store.notes.mark_due(hub.customer)


def billed(cemhub, year, *options):
    """Flat F's cubic metres, and the warnings by their code."""
    cemhub.configure("[plugins.pdf_export]\nenabled = false")
    service = '[[service]]\nid = "water"\nrate = 1\nkey = "cold_water"'
    plan = cemhub.write(
        "p.toml", f'building = "B"\nfrom = {year}-01-01\nto = {year}-12-31\n{service}'
    )
    result = cemhub.json("bill", plan, "--out", cemhub.folder / "out", *options)
    warnings = {one["code"]: one for one in result["warnings"]}
    return float(result["services"]["water"]["total"]), warnings


def at_year_ends(*values):
    return {("W", instant(datetime(2023 + n, 12, 31, 22))): v for n, v in enumerate(values)}


@pytest.mark.parametrize(
    ("factor", "verdict"), [("0.001", "needs no correction"), ("", "W billed 40000 m³ for 40")]
)
def test_the_next_year_opens_on_the_issued_reading_as_it_was_repaired(cemhub, factor, verdict):
    rows = (
        f"id,place,medium,device,model,factor\nW,F,cold_water,wmbus:00000007,apator-17-2,{factor}"
    )
    as_stored_by_0_1_0(cemhub, rows, at_year_ends(100_000, 140_000, 180_000), issued=[2024])
    use, warnings = billed(cemhub, 2025)
    assert (use, any(one.get("grave") for one in warnings.values())) == (40, False)
    assert ("run-on-misread-meter" in warnings) == (not factor)
    assert verdict in cemhub("check").stdout
    year = "--from", "2025-01-01", "--to", "2025-12-31"
    assert cemhub.json("consumption", "W", *year)["total"] == 40

    # Once it is corrected, a later change of its reading falls into the next year as ever.
    assert billed(cemhub, 2024, "--issue")[0] == 40
    assert "Issued run" not in cemhub("check").stdout
    cemhub("correct", "W", "--at", "2024-12-31 22:00", "--value", 139, "--reason", "the dial")
    assert billed(cemhub, 2025)[0] == 40


@pytest.mark.parametrize(("in_2023", "billed_in_2024"), [(36.4, 0.1), (40, 0)])
def test_a_techem_meter_without_reset_opens_on_its_display(cemhub, in_2023, billed_in_2024):
    """After a year of more use, all of 2024 looked implausible and its run closed on 2023."""
    stored = at_year_ends(in_2023, 36.5, 36.5)
    stored |= {("W", instant(datetime(2023 + n, 1, 2, 8))): 0.1 for n in range(3)}
    for month in range(2, 13):
        stored["W", instant(datetime(2023, month, 20, 8))] = round(in_2023 * (month - 0.4) / 12, 1)
    rows = "id,place,medium,device,model\nW,F,cold_water,wmbus:00000007,techem-water"
    as_stored_by_0_1_0(cemhub, rows, stored, issued=[2024])
    hear(cemhub, makers.logged(datetime(2026, 1, 2), makers.techem(7, date(2025, 12, 31), 5862, 1)))
    use, warnings = billed(cemhub, 2025)
    assert use == 36.5
    assert f"W billed {billed_in_2024} m³ for 36.5" in warnings["run-on-misread-meter"]["message"]


def test_a_run_is_corrected_under_a_later_one_that_opened_on_the_old_scale(cemhub):
    rows = "id,place,medium,device,model\nW,F,cold_water,wmbus:00000007,apator-17-2"
    as_stored_by_0_1_0(cemhub, rows, at_year_ends(100_000, 140_000, 180_000), issued=[2024, 2025])
    use, warnings = billed(cemhub, 2024, "--issue")
    assert (use, "boundary-changed" in warnings) == (40, False)
    assert {subject for subject, code in told(cemhub) if code == "run-on-misread-meter"} == {"2"}


def test_a_row_that_names_the_total_by_its_older_name_gets_the_closing_value(cemhub):
    meters = "id,place,medium,device,field\nW,B,cold_water,wmbus:00000007,two_period_volume"
    cemhub.load(places="id,kind\nB,building", meters=meters)
    hear(cemhub, makers.logged(datetime(2026, 3, 1), makers.techem(7, date(2025, 12, 31), 412, 73)))
    readings = [(one["time"][:10], one["value"]) for one in cemhub.json("readings", "W")]
    assert readings == [("2026-01-01", 41.2), ("2026-03-01", 48.5)]


def test_any_history_of_a_techem_meter_comes_out_as_its_display(cemhub):
    """Clocks are days off, telegrams are lost for months, and dials are imported in between."""
    chance, rows, stored, shown = random.Random(1), [], {}, {}
    for number in range(40):
        meter, base, used = f"W{number}", chance.choice([0, 3, 200, 30_000]), 0
        rows.append(f"{meter},B,cold_water,wmbus:{number:08},01-01,techem-water")
        skew = timedelta(hours=chance.choice([0, 0, -70, 70]))
        year, share = 2022, chance.choice([1, 0.3, 0.03])
        for day in range(1100):
            now = datetime(2023, 1, 10, 8, tzinfo=PRAGUE) + timedelta(day)
            if (now + skew).year > year:
                year, base, used = (now + skew).year, base + used, 0
            used += chance.choice([0, 1, 2])
            time = int(now.timestamp())
            if chance.random() < share:
                closed = int(datetime(year, 1, 1, tzinfo=PRAGUE).timestamp())
                stored[meter, closed] = shown[meter, closed] = base / 10
                stored[meter, time], shown[meter, time] = used / 10, (base + used) / 10
                if share == 1 and base > 100 and day % 97 == 5:
                    stored[meter, time - 60] = shown[meter, time - 60] = (base + used) / 10
    as_stored_by_0_1_0(cemhub, "\n".join(["id,place,medium,device,reset,model", *rows]), stored)
    meters = sorted({meter for meter, _ in shown})
    expected = {m: [v for (own, _), v in sorted(shown.items()) if own == m] for m in meters}
    assert values(cemhub, *meters) == expected


def test_readings_that_were_right_stay(cemhub):
    def at(*day):
        return int(datetime(*day, tzinfo=PRAGUE).timestamp())

    times = [
        at(2025, 1, 1),
        at(2025, 6, 1, 8),
        at(2025, 12, 30, 8),
        at(2026, 1, 1),
        at(2026, 1, 9, 8),
    ]
    histories = {
        # A meter that really restarts, and a new Techem meter in its first year.
        "RESTARTS": [38, 20, 39.9, 40, 1],
        "NEW": [None, 5, 19.9, 20, None],
        "MAIN": [5000, 6000, 7000, 7010, 7050],
    }
    rows = (
        "id,place,medium,device,reset,installed,initial,model\n"
        "RESTARTS,B,cold_water,wmbus:00000001,01-01,,,\n"
        "NEW,B,cold_water,wmbus:00000002,01-01,2025-03-01,0,techem-water\n"
        "MAIN,B,cold_water,wmbus:00000003,,,,\n"
    )
    stored = {
        (m, t): v for m, own in histories.items() for t, v in zip(times, own, strict=True) if v
    }
    as_stored_by_0_1_0(cemhub, rows, stored)
    assert values(cemhub, *histories) == {m: list(filter(None, v)) for m, v in histories.items()}
    assert told(cemhub) == {
        ("RESTARTS", "repair-waiting"),
        ("NEW", "row-repaired"),
    }


def test_an_apators_dial_values_keep_their_scale(cemhub):
    start = int(datetime(2025, 1, 1, 8, tzinfo=PRAGUE).timestamp())
    stored = [90, 149, 150_000, 150_030, 150.1, 150_200]
    readings = {("W", start + day * 86_400): value for day, value in enumerate(stored)}
    as_stored_by_0_1_0(cemhub, "id,place,medium,device\nW,B,cold_water,wmbus:00000007", readings)
    hear(cemhub, makers.logged(datetime(2025, 2, 1), makers.apator_17_2(7, 151_000)))
    assert values(cemhub, "W") == {"W": [90, 149, 150, 150.03, 150.1, 150.2, 151]}


@pytest.mark.parametrize(
    ("first", "unit", "mj"), [(3000, "MJ", 1), (60_000, "GJ", 1000), (150_000, "kWh", 3.6)]
)
@pytest.mark.parametrize("next_year", [2025, 2026])
def test_a_varios_closing_values_wrapped_at_16_bits(cemhub, first, unit, mj, next_year):
    stored, shown = {}, []
    for year, base in ((2024, first), (2025, first + 15_000)):
        for month, hour, since in ((1, 0, 0), (2, 8, 4000), (11, 8, 12_000)):
            time = int(datetime(year, month, 1, hour, tzinfo=PRAGUE).timestamp())
            stored["H", time] = f"{(since or base % 2**16) / mj:.6f}"
            shown.append((base + since) / mj)
    rows = (
        "id,place,medium,unit,device,reset,model\n"
        f"H,B,heat,{unit},wmbus:00000007,01-01,techem-vario"
    )
    as_stored_by_0_1_0(cemhub, rows, stored)
    use = cemhub.json("consumption", "H", "--from", "2024-01-01", "--to", "2024-12-31")["total"]
    assert use == pytest.approx(15_000 / mj)

    base = first + 15_000 * (next_year - 2024)
    frame = makers.techem(7, date(next_year - 1, 12, 31), base, 13_000, 0x27, 0xC3)
    hear(cemhub, makers.logged(datetime(next_year, 11, 20), frame))
    shown += [base / mj] * (next_year - 2025) + [(base + 13_000) / mj]
    assert values(cemhub, "H")["H"] == pytest.approx(shown)
    assert {code for _, code in told(cemhub)} == {"repaired", "row-repaired"}


@pytest.mark.parametrize(("final", "right"), [(9.9, "14.9"), (14.9, "14.9"), (14, "14")])
def test_a_final_value_typed_to_fit_a_young_meters_readings_gets_its_base(cemhub, final, right):
    times = (datetime(2025, 1, 1), datetime(2025, 2, 1, 8), datetime(2025, 4, 9, 8))
    stored = {("W", instant(t)): v for t, v in zip(times, (5, 3, 9.8), strict=True)}
    rows = (
        "id,place,medium,device,reset,model,removed,final\n"
        f"W,B,cold_water,wmbus:00000007,01-01,techem-water,2025-04-10,{final}"
    )
    as_stored_by_0_1_0(cemhub, rows, stored)
    with Hub(cemhub.data) as hub:
        assert str(hub.site().meter("W").final) == right


def test_a_year_that_was_heard_only_at_its_start_is_a_grave_doubt(cemhub):
    stored = {("W", instant(datetime(year, 1, 14, 8))): 1.3 for year in (2024, 2025)}
    as_stored_by_0_1_0(cemhub, "id,place,medium,device\nW,B,cold_water,wmbus:00000007", stored)
    hear(
        cemhub, makers.logged(datetime(2026, 1, 14), makers.techem(7, date(2025, 12, 31), 6226, 13))
    )
    assert ("W", "repair-incomplete") in told(cemhub)


def test_a_meter_known_to_be_techems_is_not_asked_for_its_model(cemhub):
    rows = "id,place,medium,device,model\nW,B,cold_water,wmbus:00000007,techem-water"
    as_stored_by_0_1_0(cemhub, rows, {("W", instant(datetime(2025, 3, 1, 8))): 6})
    said = cemhub("check").stdout
    assert "meter W" in said
    assert "`model`" not in said
