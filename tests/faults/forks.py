"""Processes forked from the warm test process. They start at once, and inherit its patches."""

import gc
import logging
import multiprocessing
import os
import resource
import sys
import time
from pathlib import Path

from hub.cli import main
from tests.servers import HubServer, eventually

FORK = multiprocessing.get_context("fork")
MEMORY = 300 << 20


def forked(work, *arguments):
    process = FORK.Process(target=work, args=arguments)
    process.start()
    return process


def cap_memory():
    """To this much over what the process has inherited."""
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + MEMORY,) * 2)


def run_apart(cemhub, prepare, *arguments):
    """A command's exit code and output, from a process that `prepare` has set limits on."""
    ours, theirs = FORK.Pipe()

    def work():
        prepare()
        result = cemhub.run(*arguments)
        theirs.send((result.exit_code, result.output))

    process = forked(work)
    theirs.close()
    try:
        assert ours.poll(60)
        return ours.recv()
    finally:
        process.kill()
        process.join()


class ForkedServer(HubServer):
    def __init__(self, cemhub):
        super().__init__(cemhub)
        # Seconds by which the server's clock is wrong.
        self.clock_error = FORK.RawValue("d", 0)

    def start(self, config, http="portal = false"):
        own = f'listen = "127.0.0.1:{self.port}"\nmetrics_secret = "watcher"\n{http}\n'
        self.cemhub.configure(f"{config}\n[http]\n{own}")
        self._log.touch()
        self.process = forked(self._serve)
        eventually(self._ready)
        return self

    def _serve(self):
        # Else the server's first collection walks all of pytest's objects, and stalls for a second.
        gc.freeze()
        sys.stdout = sys.stderr = self._log.open("a", buffering=1)
        os.dup2(sys.stderr.fileno(), 2)
        logging.root.handlers.clear()
        true_time = time.time
        time.time = lambda: true_time() + self.clock_error.value
        main(["--data", str(self.cemhub.data), "serve"])

    def _ready(self):
        assert self.process.is_alive(), self.log()
        try:
            return self.health()["status"] != "starting"
        except OSError:
            return False

    def cap_memory(self, room):
        """Each new thread reserves address space, so the cap is on what the process writes to."""
        pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[5])
        most = pages * resource.getpagesize() + room
        resource.prlimit(self.process.pid, resource.RLIMIT_DATA, (most, most))

    def post(self, lines):
        return self.request("/ingest/toy", lines, "s3cret")[0]

    def terminate(self):
        """The exit code after SIGTERM."""
        self.process.terminate()
        self.process.join(20)
        return self.process.exitcode

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.join()
