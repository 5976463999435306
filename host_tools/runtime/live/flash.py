"""The folder that is a live board's flash."""

import ipaddress
import json
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from host_tools import outputs
from host_tools.errors import UserError
from host_tools.outputs import disk
from host_tools.runtime import STATE_FOLDER, alone_in, has_records
from ivtracer.checks.url import Broker
from ivtracer.config import parse
from ivtracer.store.record import Record

CONFIG_FILE, BOARD_FILE = "config.json", "board.json"


@contextmanager
def mounted(state: Path | None) -> Iterator[Path]:
    """The folder of --state, or a temporary one, with the records where a board looks for them."""
    with ExitStack() as held:
        folder = state or Path(held.enter_context(tempfile.TemporaryDirectory()))
        held.enter_context(alone_in(folder))
        records = folder / STATE_FOLDER
        if has_records(folder):
            # A replay, or a run that was not live, has left its records at the top.
            if not records.exists():
                records.symlink_to(".")
            elif not records.samefile(folder):
                raise UserError(f"--state {folder} has records both in it and in {records}")
            held.callback(records.unlink, missing_ok=True)
        yield folder.resolve()


def put(path: Path, document: dict[str, Any], keeps_the_rest: bool = False) -> None:
    """Write config.json or board.json. `keeps_the_rest`: it is the old file, with changes."""
    with suppress(OSError, ValueError, RecursionError):
        if json.loads(outputs.Excerpt.of(path).start) == document:
            return
    if not keeps_the_rest:
        # Deploy and the firmware write one line, with no end. An editor or a shell does not.
        refusal = "was not written for a board by ivtracer: move it, or give another folder"
        kind = outputs.Kind(
            "--state", "JSON", (".json",), lambda old: b"\n" not in old.start, refusal
        )
        outputs.check((kind, path))
    text = json.dumps(document, separators=(",", ":"), ensure_ascii=False)
    disk.write_files({path: text.encode()}, private=[path])


def holds_firmware(folder: Path) -> bool:
    return (folder / "main.py").exists() or (folder / "ivtracer").exists()


def remote_broker(folder: Path) -> str | None:
    """The host of the broker that the firmware would connect to, unless it is this computer."""
    try:
        url = parse((folder / CONFIG_FILE).read_bytes())["mqtt"]["url"]
    except FileNotFoundError:
        return None
    except (OSError, ValueError):
        url = _last_good_url(folder)
    host = Broker(url).host if url else "localhost"
    with suppress(ValueError):
        return None if ipaddress.ip_address(host).is_loopback else host
    return None if host.lower() == "localhost" else host


def _last_good_url(folder: Path) -> str | None:
    with suppress(ValueError, LookupError, TypeError):
        return Record(str(folder / STATE_FOLDER), "config").load()["mqtt"]["url"]
    return None


def forget_interruption(folder: Path) -> None:
    """After Ctrl-C a board waits a minute at its next start, to let mpremote in."""
    (folder / STATE_FOLDER / "last_run").unlink(missing_ok=True)
