import io
from zipfile import ZipFile

from hub import features
from tests.visitors import Client

PAGES = [route for route in features.collect("register_pages") if route.path.startswith("/hub/")]


def customer(operated, customer_id):
    return next(one for one in operated.cemhub.json("customer", "list") if one["id"] == customer_id)


def test_no_page_of_the_operator_opens_to_a_manager(operated):
    milan = Client(operated, "milan")
    for route in (route for route in PAGES if not route.public):
        if route.method == "GET":
            assert milan.get(route.path).status == 403, route.path
        if route.form or route.method == "POST":
            assert milan.post(route.path).status == 403, route.path


def test_what_does_not_exist_is_never_a_fault(olga):
    for route in (route for route in PAGES if not route.public):
        address = f"{route.path}?id=x&name=x&device=x&person=x&before=x&days=x&role=x&of=x&find=%00"
        if route.method == "GET":
            assert olga.get(address).status in (200, 404), route.path
        if route.form or route.method == "POST":
            assert olga.post(address, number="9" * 30).status in (404, 422), route.path


def test_a_taken_id_is_refused_in_the_users_language(operated):
    answer = Client(operated, "olga", "cs").post("/hub/customers/new", id="north", name="Kept")
    assert answer.status == 422
    assert "Zákazník „north“ už existuje." in answer.text
    assert 'value="Kept"' in answer.html


def test_an_end_that_erases_at_once_needs_a_second_yes(operated, olga):
    olga.post("/hub/customers/new", id="west")
    address = "/hub/customer?id=west"
    answer = olga.post(address, name="West", last_day="31.12.2015")
    assert "with less than a month's notice" in answer.text
    assert customer(operated, "west")["name"] is customer(operated, "west")["contract_ends"] is None
    answer = olga.post(address, name="West", last_day="31.12.2090", months="6")
    assert "will be erased on 1 Jul 2091" in answer.text
    olga.post(address, name="West", last_day="31.12.2015", sure="on")
    assert customer(operated, "west")["contract_ends"] == "2015-12-31"
    olga.post(address, name="West")
    assert customer(operated, "west")["erase_on"] is None


def test_the_download_holds_the_customers_data_and_leaves_no_file(operated, olga):
    with ZipFile(io.BytesIO(olga.post("/hub/download?id=north").body)) as archive:
        assert b"first@example.org" in archive.read("occupants.csv")
        assert b",key," not in archive.read("meters.csv")
    assert list(operated.cemhub.data.glob(".download-*")) == []


def test_a_person_is_erased_once_confirmed_and_at_that_customer_alone(olga):
    address = "/hub/erase?id=south&person=N1"
    assert "Write N1 to confirm." in olga.post(address, confirm="N2").text
    assert "alert(2)" in olga.get("/hub/customer", id="south").text
    assert "The person has been erased" in olga.post(address, confirm="N1").text
    assert "alert(2)" not in olga.get("/hub/customer", id="south").text
    assert "alert(2)" in olga.get("/hub/customer", id="north").text
    assert "'=1+1,,N2" in olga.get("/hub/customer", id="south", format="csv").html
