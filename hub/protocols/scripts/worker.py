"""The process that runs codecs: a line of JSON in, a line out, until its input ends.

QuickJS cannot interrupt some built-in functions, and its clock counts every thread of a process.
In a process of its own, the limits are exact and a crash takes nothing along.
"""

import json
import signal
import sys
from pathlib import Path
from typing import Any

import quickjs  # type: ignore[import-untyped]

PRELUDE = Path(__file__).with_name("prelude.js").read_text(encoding="utf-8")
MAX_RESULT_LENGTH = 1 << 18


def run(source: str, message: dict[str, Any], seconds: float, memory: int) -> str:
    # A new one each time, so that nothing passes from one message to the next.
    context = quickjs.Context()
    context.set_memory_limit(memory)
    context.set_time_limit(seconds)
    try:
        finish = context.eval(PRELUDE)(json.dumps(message))
        context.eval(source + "\n;undefined")
        result = str(finish())
    except (quickjs.JSException, MemoryError, ValueError) as error:
        cause, _, trace = str(error).partition("\n")
        if cause == "InternalError: interrupted":
            return json.dumps({"timeout": True})
        return json.dumps({"errors": [cause[:300]], "trace": trace[:300]})
    if len(result) > MAX_RESULT_LENGTH:
        return json.dumps({"errors": [f"its result is over {MAX_RESULT_LENGTH >> 10} kB"]})
    return result.replace("\n", " ")


def main() -> None:
    for line in sys.stdin.buffer:
        request = json.loads(line)
        if sys.platform != "win32":
            # Nothing handles the signal, so it ends the process.
            signal.setitimer(signal.ITIMER_PROF, 2 * request["seconds"])
        sys.stdout.buffer.write(run(**request).encode(errors="replace") + b"\n")
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
