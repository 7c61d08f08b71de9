import html
import re

from hub import Hub
from hub.model.accounts import Actor
from hub.model.notifications import Queued
from tests.servers import eventually
from tests.visitors import Client


def exported(client, address, **query):
    return client.get(address, format="csv", **query).html


def test_one_callers_limit_is_tightened_and_lifted(operated, olga):
    operated.cemhub.user("greedy", "manager", customer="north")
    greedy, address = Client(operated, "greedy"), "/hub/usage/limit?name=greedy"
    assert "Write a number" in olga.post(address, kind="own", rate="few").text
    olga.post(address, kind="own", rate="0.01")
    assert [greedy.get("/account").status for _ in range(2)] == [200, 429]
    row = r"greedy,north,\d+,\d+,1,0.01 a second"
    eventually(lambda: re.search(row, exported(olga, "/hub/usage")))
    olga.post(address, kind="none")
    assert greedy.get("/account").status == 200


def test_the_audit_log_is_searched_paged_and_exported_whole(operated, olga):
    with Hub(operated.cemhub.data) as opened, opened.transaction():
        for number in range(60):
            opened.store.audit.add(Actor("=1+1"), "south", "drill", f"<b>{number}</b>")
    newest = olga.get("/hub/audit", find="DRILL", of="south")
    assert newest.html.count("&lt;b&gt;") == 50
    older = html.unescape(re.search(r'rel="next" href="([^"]*)"', newest.html)[1])
    assert re.findall(r"<b>(\d+)", olga.get(older).text) == list("9876543210")
    assert exported(olga, "/hub/audit", find="drill").count("'=1+1,drill") == 60
    assert "Nothing fits" in olga.get("/hub/audit", find="drill", of="north").text


def test_health_names_what_is_wrong_and_why(operated, olga):
    with Hub(operated.cemhub.data) as opened:
        stuck = Queued("mail", "statement", "a@example.org", "Bill", state="failed", cause="full")
        opened.store.outbox.add(stuck, "", None, None)
    down = r"cellar,down,.*stick"
    eventually(lambda: re.search(down, exported(olga, "/hub/health", table="transports")))
    assert "compact,working" in exported(olga, "/hub/health", table="jobs")
    assert "wmbus,working" in exported(olga, "/hub/health", table="plugins")
    page = olga.get("/hub/health")
    assert "Something needs your attention." in page.text
    assert "a@example.org failed Bill" in page.text
    number = re.search(r'name="number" value="(\d+)"', page.html)[1]
    assert "tried again now" in olga.post("/hub/health/retry", number=number).text


def test_a_failing_job_shows_but_not_one_that_is_no_longer_scheduled(olga):
    eventually(lambda: "backup,failed" in exported(olga, "/hub/health", table="jobs"))
    assert "dropped" not in exported(olga, "/hub/health", table="jobs")
