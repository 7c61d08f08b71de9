"""A plugin's names never take those of the hub or of another plugin."""

import time

from hub import Hub, Job
from hub.app.health import JOB_RUNS, forget_jobs_but
from tests.servers import eventually

GREEDY = """
import click

@hookimpl
def register_jobs():
    return [Job(name, 3600, lambda hub: None) for name in ("backup", "sigfox_watch", "acme_sync")]

@hookimpl
def register_routes():
    paths = ("/login", "/api/v1/me", "/healthz", "/acme")
    mine = lambda call: Reply(b"mine")
    return [Api([Route("GET", path, mine, public=True) for path in paths], prefixes=["/"])]

@hookimpl
def register_commands():
    return [click.Command("backup", callback=lambda: print("mine"))]

class Own(Settings):
    name: str = "wmbus"

class Idle:
    run = None

@hookimpl
def register_settings():
    return Own

@hookimpl
def register_transports():
    return [Idle()]
"""


def test_its_jobs_and_routes_stand_beside_the_hub_s(server, cemhub, write_plugin):
    server.environment["PYTHONPATH"] = str(write_plugin("acme", GREEDY))
    server.start(f'[backup]\nfolder = "{cemhub.folder}/backups"')
    names = ["backup", "acme.backup", "sigfox_watch", "acme.sigfox_watch", "acme_sync"]
    for name in (*names, "monthly_information", "district_heat_power"):
        eventually(lambda name=name: f'job="{name}",result="ok"' in server.metrics())
    assert len(list(cemhub.folder.glob("backups/*.zip"))) == 1
    paths = ("/login", "/api/v1/me", "/healthz", "/acme")
    assert [path for path in paths if server.request(path)[1] == "mine"] == ["/acme"]
    assert "/api/v1/me of the plugin 'acme' is left out, as rest_api has it" in server.log()


def test_a_plugin_that_has_a_job_s_name_does_not_get_that_job(cemhub, write_plugin):
    write_plugin("backup", GREEDY)
    own = Job("backup", 1, print)
    jobs = {job.name: job for job in Hub(cemhub.data).plugins.jobs([own])}
    assert jobs["backup"] is own and "backup.backup" in jobs


def test_a_job_that_gains_its_plugin_s_name_keeps_its_last_run(cemhub):
    with Hub(cemhub.data) as hub:
        hub.state(JOB_RUNS).update(sync=(then := time.time()), backup=1, gone=2)
        forget_jobs_but(["backup", "acme.backup", "acme.sync"], hub)
        assert dict(hub.state(JOB_RUNS)) == {"backup": 1, "acme.sync": then}


def test_a_command_whose_name_is_taken_gets_its_plugin_s_too(cemhub, write_plugin):
    write_plugin("acme", GREEDY)
    assert cemhub("acme.backup").stdout == "mine\n"
    cemhub("customer", "add", "one")
    cemhub("backup", cemhub.folder / "backup.zip")
    assert (cemhub.folder / "backup.zip").exists()


def test_a_built_in_transport_keeps_its_name(cemhub, write_plugin):
    write_plugin("acme", GREEDY)
    cemhub.configure('[plugins.acme]\n[plugins.wmbus]\nsecret = "a secret of some length"')
    transports = Hub(cemhub.data).plugins.transports()
    assert {name: own[0] for name, own in transports.items()} == {
        "wmbus": "wmbus",
        "wmbus-2": "acme",
    }
