"""The health of the hub's plugins and scheduled jobs."""

from collections.abc import Collection
from dataclasses import dataclass

from hub.app.data_folder import DataFolder
from hub.app.plugin_discovery import HOOKS
from hub.model.messages import now

JOB_RUNS, JOB_FAILURES = "core.jobs", "core.job_failures"


@dataclass(frozen=True, slots=True)
class PluginState:
    name: str
    version: str | None
    enabled: bool
    provides: list[str]
    error: str | None


@dataclass(frozen=True, slots=True)
class JobState:
    name: str
    last_success: int | None
    # Both are None unless its last run failed.
    failed_at: int | None
    cause: str | None


def plugin_states(hub: DataFolder) -> list[PluginState]:
    installed, failures = hub.plugins.installed, hub.plugins.failures
    hooks = {
        name.removeprefix("register_"): installed.hooks(name)
        for name in HOOKS
        if name != "register_settings"
    }
    return [
        PluginState(
            name,
            installed.versions.get(name),
            name not in hub.plugins.disabled and name not in failures,
            [kind for kind, providers in hooks.items() if name in providers],
            failures.get(name),
        )
        for name in sorted({*installed.versions, *failures})
    ]


def record_job_failure(name: str, cause: str, hub: DataFolder) -> None:
    hub.state(JOB_FAILURES)[name] = [now(), cause]


def forget_jobs_but(names: Collection[str], hub: DataFolder) -> None:
    """Drop the recorded runs and failures of the jobs that are no longer scheduled."""
    # A server that starts during a long import must not wait for the write lock.
    if {*hub.state(JOB_RUNS), *hub.state(JOB_FAILURES)} <= set(names):
        return
    with hub.transaction():
        for state in (hub.state(JOB_RUNS), hub.state(JOB_FAILURES)):
            for name in set(state) - set(names):
                record = state.pop(name)
                # Version 0.1.0 kept a plugin's job under its bare name. It must not run early.
                for own in (own for own in names if own.partition(".")[2] == name):
                    state.setdefault(own, record)


def job_states(hub: DataFolder) -> list[JobState]:
    """The scheduled jobs, once they have run."""
    runs, failures = dict(hub.state(JOB_RUNS)), dict(hub.state(JOB_FAILURES))
    return [
        JobState(name, int(runs[name]) if name in runs else None, *failures.get(name, (None, None)))
        for name in sorted({*runs, *failures})
    ]
