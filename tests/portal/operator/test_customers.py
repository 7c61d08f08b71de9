import io
from zipfile import ZipFile

from hub.portal.operator import VIEWS
from tests.portal.visitors import Client


def customer(hub, customer_id):
    return next(one for one in hub.cemhub.json("customer", "list") if one["id"] == customer_id)


def test_no_page_of_the_operator_opens_to_a_manager(hub):
    milan = Client(hub, "milan")
    for view in (view for view in VIEWS if not view.public):
        if view.method == "GET":
            assert milan.get(view.path).status == 403, view.path
        if view.form or view.method == "POST":
            assert milan.post(view.path).status == 403, view.path


def test_what_does_not_exist_is_never_a_fault(olga):
    for view in (view for view in VIEWS if not view.public):
        address = f"{view.path}?id=x&name=x&device=x&person=x&before=x&days=x&role=x&of=x&find=%00"
        if view.method == "GET":
            assert olga.get(address).status in (200, 404), view.path
        if view.form or view.method == "POST":
            assert olga.post(address, number="9" * 30).status in (404, 422), view.path


def test_a_taken_id_is_refused_in_the_users_language(hub):
    answer = Client(hub, "olga", "cs").post("/hub/customers/new", id="north", name="Kept")
    assert answer.status == 422
    assert "Tento identifikátor má jiný zákazník." in answer.text
    assert 'value="Kept"' in answer.html


def test_an_end_that_erases_at_once_needs_a_second_yes(hub, olga):
    olga.post("/hub/customers/new", id="west")
    address = "/hub/customer?id=west"
    answer = olga.post(address, name="West", last_day="31.12.2015")
    assert "would be erased within a month" in answer.text
    assert customer(hub, "west")["name"] is customer(hub, "west")["contract_ends"] is None
    answer = olga.post(address, name="West", last_day="31.12.2090", months="6")
    assert "will be erased on 1 Jul 2091" in answer.text
    olga.post(address, name="West", last_day="31.12.2015", sure="on")
    assert customer(hub, "west")["contract_ends"] == "2015-12-31"
    olga.post(address, name="West")
    assert customer(hub, "west")["erase_on"] is None


def test_the_download_holds_the_customers_data_and_leaves_no_file(hub, olga):
    with ZipFile(io.BytesIO(olga.post("/hub/download?id=north").body)) as archive:
        assert b"first@example.org" in archive.read("occupants.csv")
        assert b",key," not in archive.read("meters.csv")
    assert list(hub.cemhub.data.glob(".download-*")) == []


def test_a_person_is_erased_once_confirmed_and_at_that_customer_alone(olga):
    address = "/hub/erase?id=south&person=N1"
    assert "Write N1 to confirm." in olga.post(address, confirm="N2").text
    assert "alert(2)" in olga.get("/hub/customer", id="south").text
    assert "The person has been erased" in olga.post(address, confirm="N1").text
    assert "alert(2)" not in olga.get("/hub/customer", id="south").text
    assert "alert(2)" in olga.get("/hub/customer", id="north").text
    assert "'=1+1,,N2" in olga.get("/hub/customer", id="south", format="csv").html
