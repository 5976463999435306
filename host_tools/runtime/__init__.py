"""Run the firmware on this computer: in this CPython, or in a real MicroPython beside it."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from host_tools.errors import UserError
from ivtracer.sweep import Sweep

# A recorded sweep to process, or one of the driver's named steps.
Step = Sweep | str

STATE_FOLDER = "state"
_LOCK_FILE = ".lock"


@dataclass
class Job:
    """One run of the firmware. The next step is asked for only when the last one is done.

    `write` gets each line of the UART, and `saw` each sweep taken on the bench, before its result.
    """

    config: dict[str, Any]
    steps: Iterator[Step]
    write: Callable[[str], object]
    state: Path | None = None
    bench: Any = None
    start_time: int | None = None
    saw: Callable[[Sweep], object] | None = None


def run(job: Job, micropython: bool, warn: Callable[[str], object]) -> dict[str, Any]:
    """Returns the outcome, with the `isc_stc_a` that the firmware ended on.

    `warn` is told if messages for the broker were left undelivered.
    """
    setup = {
        "config": job.config,
        "state": job.state and str(records_in(job.state)),
        "board": job.bench and job.bench.board,
        "start_time": job.start_time,
        "show_sweeps": job.saw is not None,
    }
    with alone_in(job.state):
        if micropython:
            from host_tools.runtime import process

            outcome = process.drive(setup, job)
        else:
            from host_tools.runtime.guest import driver

            outcome = driver.drive(setup, job)
    if "unusable_state" in outcome:
        raise UserError(f"--state: {outcome['unusable_state']}; the folder was left as it is")
    if "undelivered" in outcome:
        fate = "they wait in the state folder" if job.state else "--state would keep them"
        warn(
            f"{outcome['undelivered']} messages did not reach the broker "
            f"({outcome['cause'] or 'it did not answer'}); {fate} for a later run"
        )
    return outcome


def records_in(folder: Path) -> Path:
    """Where the firmware's records are: in `state` if the folder is laid out as a whole flash."""
    is_whole_flash = (folder / STATE_FOLDER).is_dir() and (folder / "board.json").is_file()
    return folder / STATE_FOLDER if is_whole_flash and not has_records(folder) else folder


def has_records(folder: Path) -> bool:
    return (folder / "seq.rec").exists() or (folder / "seq.bak").exists()


@contextlib.contextmanager
def alone_in(folder: Path | None) -> Iterator[None]:
    """Two runs on one flash would hand out the same `seq`."""
    with contextlib.ExitStack() as held:
        if folder is not None:
            import filelock

            try:
                held.enter_context(filelock.FileLock(folder / _LOCK_FILE, timeout=0))
            except filelock.Timeout:
                raise UserError(f"--state {folder} is in use by another run") from None
            except (OSError, NotImplementedError):
                pass  # Some network file systems have no locks.
        yield


def prepare_state(folder: Path | None) -> None:
    """Make the folder that stands for the board's flash."""
    if folder is None:
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise UserError(f"--state {folder} is a file: name a folder") from None
    except OSError as error:
        raise UserError(f"--state: cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise UserError(f"--state {folder}: permission denied")
