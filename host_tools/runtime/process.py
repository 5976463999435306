"""Start real MicroPython on the driver, and answer it over its standard streams."""

import contextlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from array import array
from pathlib import Path
from typing import IO, Any

from host_tools.errors import UserError
from host_tools.paths import FIRMWARE_PACKAGE
from host_tools.runtime import Job, Step
from host_tools.runtime.guest import pipe
from ivtracer.sweep import Sweep

# Far more than a board has: a recording's sweeps can be a hundred times as long as a board's.
_HEAP = "64M"
_MARK = pipe.MARK.encode()


def interpreter() -> list[str] | None:
    """The command that starts MicroPython's unix port, if there is one."""
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-P", "-m", "micropython_unix"]
    found = shutil.which("micropython") if os.name == "posix" else None
    return [found] if found else None


def command() -> list[str]:
    found = interpreter()
    if found is None:
        raise UserError(
            "--runtime micropython: there is no MicroPython on this computer. Its unix port runs "
            "on Linux and macOS, and on Windows under WSL; or use --runtime cpython"
        )
    return found


def drive(setup: dict[str, Any], job: Job) -> dict[str, Any]:
    script = Path(__file__).with_name("guest") / "start.py"
    process = subprocess.Popen(
        [*command(), "-X", f"heapsize={_HEAP}", str(script)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "MICROPYPATH": f".frozen:{FIRMWARE_PACKAGE.parent}"},
        # Ctrl-C is for the host, which then lets the firmware save its state.
        start_new_session=True,
    )
    assert process.stdin and process.stdout
    try:
        return _converse(setup, job, process.stdout, process.stdin)
    finally:
        try:
            process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _converse(setup: dict[str, Any], job: Job, up: IO[bytes], down: IO[bytes]) -> dict[str, Any]:
    def answer(*texts: bytes) -> None:
        # If MicroPython has died, its last words are still to be read.
        with contextlib.suppress(BrokenPipeError):
            down.write(b"".join(map(frame, texts)))
            down.flush()

    if job.bench:
        from host_tools.runtime.bench_server import BenchServer

        server = BenchServer(job.bench)
        setup = {**setup, "surface": server.surface()}
    answer(encode(setup))
    own_words = ""
    for line in up:
        if not line.startswith(_MARK):
            own_words = (own_words + line.decode(errors="replace"))[-4000:]
            continue
        kind, text = chr(line[1]), line[2:]
        if kind == pipe.CALL:
            answer(server.call(text))
        elif kind == pipe.UART:
            job.write(text.decode(errors="replace"))
        elif kind == pipe.NEXT:
            answer(*_frames(next(job.steps, None)))
        elif kind == pipe.SWEEP and job.saw:
            job.saw(Sweep(*json.loads(text)))
        elif kind == pipe.DONE:
            sys.stderr.write(own_words)
            return dict(json.loads(text))
    raise RuntimeError(f"MicroPython ended before its job did:\n{own_words}")


def _frames(step: Step | None) -> list[bytes]:
    if not isinstance(step, Sweep):
        return [encode(step)]
    fields = {key: value for key, value in vars(step).items() if key not in ("v", "i")}
    return [encode(fields), array("d", step.v).tobytes(), array("d", step.i).tobytes()]


def frame(text: bytes) -> bytes:
    return b"%08x%b" % (len(text), text)


def encode(value: object) -> bytes:
    # MicroPython does not join the escaped halves of a character.
    return json.dumps(value, ensure_ascii=False).encode(errors="surrogateescape")
