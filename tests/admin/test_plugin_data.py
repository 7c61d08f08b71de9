"""What plugins keep for a customer: in exports, erasure, backups and an upgrade."""

import pytest

from hub import HttpError, Hub, HubError
from hub.admin.erasure import erase_customer
from hub.store import migrations
from hub.store.store import Store
from tests.command_line import CommandLine

TABLES = {
    "places": "id,kind,parent\nB,building,\nF1,unit,B\nF2,unit,B",
    "occupants": "id,unit,name,from,email\n"
    "O1,F1,Zdislava Q,2020-01-01,zq@mail.example\nO2,F2,Yttr,2020-01-01,",
}
KEPT = {
    None: {"price": "40.50", "rota": {"Zdislava Q": "ask Zdislava Q"}, "zq@mail.example": 1},
    "O1": {"card": "hers"},
    "O2": {"card": "his"},
}


def device_of(key):
    return f"sigfox:{key}"


@pytest.fixture
def cemhub(cemhub):
    """Two customers with the same ids. Each has a device of its own, and they share "cc"."""
    for customer, device in (("north", "aa"), ("south", "bb")):
        meters = f"id,place,medium,device\nW,F1,gas,sigfox:{device}\nX,F1,gas,sigfox:cc"
        files = [cemhub.write(f"{name}.csv", text) for name, text in TABLES.items()]
        cemhub("--customer", customer, "import", *files, cemhub.write("meters.csv", meters))
        with Hub(cemhub.data, customer) as hub:
            for occupant, values in KEPT.items():
                hub.customer_state("acme", occupant).update(values)
            hub.state("acme", device_of).update(aa=1, bb=2, cc=3)
    return cemhub


def kept(cemhub, customer):
    with Hub(cemhub.data, customer) as hub:
        return {occupant: dict(hub.customer_state("acme", occupant)) for occupant in KEPT}


def of_devices(cemhub):
    with Hub(cemhub.data) as hub:
        return dict(hub.state("acme"))


def test_an_export_takes_the_customer_s_own_to_another_hub(cemhub):
    counts = cemhub.json("--customer", "north", "export", out := cemhub.folder / "north.zip")
    assert (counts["plugin_data"], counts["device_data"]) == (5, 1)
    other = CommandLine(cemhub.folder / "other")
    other("customer", "add", "first")
    other("customer", "add", "moved")
    with Hub(other.data, "moved") as hub:
        hub.customer_state("acme")["price"] = "its own"
    other("--customer", "moved", "import", out)
    assert kept(other, "moved") == KEPT | {None: KEPT[None] | {"price": "its own"}}
    assert (kept(other, "first")[None], of_devices(other)) == ({}, {"aa": 1})


def test_what_a_hub_knows_of_a_device_is_not_mixed_with_an_export(cemhub):
    cemhub("--customer", "north", "export", out := cemhub.folder / "north.zip")
    with Hub(cemhub.data) as hub:
        state = hub.state("acme", lambda key: "sigfox:aa")
        state["newer"] = state.pop("aa")
    cemhub("--customer", "copy", "import", out)
    assert (kept(cemhub, "copy"), of_devices(cemhub)) == (KEPT, {"bb": 2, "cc": 3, "newer": 1})


def test_erasing_a_person_takes_their_data_and_their_details(cemhub):
    cemhub("--customer", "north", "erase", "O1", "--yes")
    rest = {"price": "40.50", "rota": {"***": "ask ***"}}
    assert kept(cemhub, "north") == {None: rest, "O1": {}, "O2": {"card": "his"}}
    assert kept(cemhub, "south") == KEPT


def test_erasing_a_customer_takes_all_that_is_theirs_alone(cemhub):
    with Hub(cemhub.data, "north") as hub:
        erase_customer(hub)
    assert (any(kept(cemhub, "north").values()), kept(cemhub, "south")) == (False, KEPT)
    assert of_devices(cemhub) == {"bb": 2, "cc": 3}


def test_nothing_is_kept_about_somebody_who_is_not_in_the_table(cemhub):
    gone = cemhub.write("gone.csv", "id,unit,name,from,delete\nO2,F2,Yttr,2020-01-01,yes")
    cemhub("--customer", "north", "import", gone)
    assert (kept(cemhub, "north")["O2"], kept(cemhub, "south")) == ({}, KEPT)
    with Hub(cemhub.data, "north") as hub, pytest.raises(HubError, match="no occupant 'O2'"):
        hub.customer_state("acme", "O2")["card"] = "again"


@pytest.mark.once
def test_a_backup_and_a_move_keep_it(cemhub, steady_postgres):
    cemhub("move", address := steady_postgres.new_database())
    cemhub("backup", backup := cemhub.folder / "backup.zip")
    cemhub("move", "sqlite")
    assert kept(cemhub, "north") == KEPT
    other = CommandLine(cemhub.folder / "other")
    other("restore", backup)
    assert kept(other, "north") == KEPT
    steady_postgres.drop(address)


def test_a_page_reaches_only_what_its_user_may(as_):
    as_("editor").customer_state("acme").update(price=1)
    as_("occupant").customer_state("acme", "ME").update(card=2)
    assert dict(as_("occupant").customer_state("acme")) == {"price": 1}
    assert dict(as_("reader").customer_state("acme", "ME")) == {"card": 2}
    for status, change in (
        (403, lambda: as_("occupant").customer_state("acme").update(price=0)),
        (403, lambda: as_("occupant", "read").customer_state("acme", "ME").pop("card")),
        (403, lambda: as_("reader").customer_state("acme").clear()),
        (404, lambda: as_("occupant").customer_state("acme", "PPNEXT")),
    ):
        with pytest.raises(HttpError) as refused:
            change()
        assert refused.value.status == status


def test_an_upgrade_hands_the_bundled_plugins_values_to_their_customers(tmp_path, monkeypatch):
    postgres = CommandLine.postgres
    cemhub = CommandLine(tmp_path, postgres and postgres.new_database(migrated=False))
    old = [
        ("csv_import", "taken 1 abc"),
        ("csv_import", "taken 11 def"),
        ("csv_import", "newest folder"),
        ("rules_cz", "monthly 1 Dům 7"),
        ("sigfox.devices", "a1"),
        ("sigfox.downlinks", "a1"),
        ("sigfox.counts", "a1 2025-03"),
        ("sigfox.frames", "a1 20150"),
        ("sigfox.backfill", "a1"),
    ]
    cemhub.data.mkdir(exist_ok=True)
    with monkeypatch.context() as patch:
        patch.setattr(
            migrations, "MIGRATIONS", [s for s in migrations.MIGRATIONS if s.name < "0009"]
        )
        Store(cemhub.folder / "data/hub.db", cemhub.database).close()
    cemhub.sql("INSERT INTO customer (number, id) VALUES (1, 'one'), (11, 'eleven')")
    rows = ", ".join(f"('{owner}', '{key}', 'true')" for owner, key in old)
    cemhub.sql(f"INSERT INTO state (owner, key, value) VALUES {rows}")
    with Hub(cemhub.data, "one") as hub:
        assert dict(hub.customer_state("csv_import")) == {"taken abc": True}
        assert dict(hub.for_customer("eleven").customer_state("csv_import")) == {"taken def": True}
        assert dict(hub.customer_state("rules_cz")) == {"monthly Dům 7": True}
        assert (list(hub.state("csv_import")), list(hub.state("rules_cz"))) == (
            ["newest folder"],
            [],
        )
    devices = dict(cemhub.sql("SELECT owner, device FROM state WHERE substr(owner, 1, 3) = 'sig'"))
    assert devices.pop("sigfox.backfill") is None
    assert list(devices.values()) == ["sigfox:a1"] * 4
