"""Running JavaScript codecs in a sandbox process, with time and memory limits."""

import os
import re
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from time import monotonic
from time import time as now
from typing import Any

import orjson

from hub.model.text import Text
from hub.protocols.json_values import read_json
from hub.protocols.values import Decoded, DecodeError

CPU_SECONDS = 0.25
MEMORY_BYTES = 32 << 20
MAX_CONSECUTIVE_TIMEOUTS = 3
SUSPENDED_SECONDS = 300
# For networks that have no ports.
USUAL_PORT = 1

_EXPORT = re.compile(r"^([ \t]*)export\s+(?=(function|const|let|var|class)\s)", re.MULTILINE)


class Scripts:
    """The runner of codecs.

    With `suspending`, a codec that keeps timing out is not run for a while. Only payloads of the
    same port and size are refused, as others take other ways through it.
    """

    def __init__(self, suspending: bool) -> None:
        self._suspending = suspending
        # How many in a row, and when the last was.
        self._timeouts: dict[tuple[str, int | None, int], tuple[int, float]] = {}
        self._worker: _Worker | None = None
        self._turn = threading.Lock()

    def decode(
        self, model: str, source: str, data: bytes, port: int | None, time: int | None
    ) -> Decoded:
        kind = model, port, len(data)
        count, last = self._timeouts.get(kind, (0, 0))
        if (
            self._suspending
            and count >= MAX_CONSECUTIVE_TIMEOUTS
            and monotonic() < last + SUSPENDED_SECONDS
        ):
            cause = Text(
                "the codec {model} keeps running out of time and is suspended; mend it and"
                " run `cemhub replay`",
                model=model,
            )
            raise DecodeError("codec_suspended", cause)
        message = {
            "bytes": list(data),
            "port": USUAL_PORT if port is None else port,
            "time": 1000 * (int(now()) if time is None else time),
        }
        answer = self._ask(_EXPORT.sub(r"\1", source), message)
        if answer.get("timeout"):
            self._timeouts[kind] = count + 1, monotonic()
            cause = Text(
                "the codec {model} was stopped after {seconds} s; it may be in an endless loop",
                model=model,
                seconds=str(CPU_SECONDS),
            )
            raise DecodeError("codec_timeout", cause)
        self._timeouts.pop(kind, None)
        return _result(model, answer, time)

    def _ask(self, source: str, message: dict[str, Any]) -> dict[str, Any]:
        limits = {"seconds": CPU_SECONDS, "memory": MEMORY_BYTES}
        request = orjson.dumps({"source": source, "message": message, **limits})
        with self._turn:
            try:
                if self._worker is None or self._worker.process.poll() is not None:
                    self._worker = _Worker()
                return self._worker.ask(request)
            except OSError as error:
                self._worker = None
                return {"errors": [f"it cannot be run: {error}"]}


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "TZ": "UTC"},
            # Ctrl-C is for the hub, which still has messages to decode.
            start_new_session=True,
        )
        weakref.finalize(self, _end, self.process)

    def ask(self, request: bytes) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout
        self.process.stdin.write(request + b"\n")
        self.process.stdin.flush()
        if not (line := self.process.stdout.readline()):
            status = self.process.wait()
            if sys.platform != "win32" and status == -signal.SIGPROF:
                return {"timeout": True}
            return {"errors": [f"the JavaScript engine ended with status {status}"]}
        try:
            answer: dict[str, Any] = orjson.loads(line)
            # What is nested too deeply can be read, but not written again.
            orjson.dumps([answer])
        except (orjson.JSONDecodeError, orjson.JSONEncodeError):
            return {"errors": ["its result is not usable JSON"]}
        return answer


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with suppress(OSError), process:
        pass


def _result(model: str, answer: dict[str, Any], time: int | None) -> Decoded:
    if errors := answer.get("errors"):
        line = re.search(r"<input>:(\d+)", answer.get("trace", ""))
        hint = Text(" at line {line}", line=line[1]) if line else ""
        detail = "; ".join(map(str, errors))[:500]
        raise DecodeError(
            "codec_failed",
            Text("the codec {model} failed{hint}: {detail}", model=model, hint=hint, detail=detail),
        )
    result = read_json(answer["data"], answer.get("normalized"), model, time)
    result.data = answer["data"]
    if warnings := answer.get("warnings"):
        result.details["warnings"] = "; ".join(map(str, warnings))[:500]
    return result
