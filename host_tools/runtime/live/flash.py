"""The folder that is a live board's flash."""

import ipaddress
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from host_tools.errors import UserError
from host_tools.paths import PACKAGE_PATHS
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
        _check_code(folder)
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


def _check_code(folder: Path) -> None:
    """The board would run the code in the folder, and a deploy through its port would delete it."""
    package = folder / "ivtracer"
    is_compiled = (package / "__init__.mpy").is_file()
    has_board_file = (folder / BOARD_FILE).is_file()
    # As mip installs it, or as a deploy leaves it that is cut off at the first file.
    is_other_install = has_board_file and (
        (package / "__init__.py").is_file()
        or all(path.is_dir() or path.suffix == ".part" for path in package.rglob("*"))
    )
    taken = [name for name in ("main.py", *PACKAGE_PATHS) if (folder / name).exists()]
    if taken and not (is_compiled or is_other_install):
        raise UserError(
            f"--state {folder} holds {taken[0]}, and is not a board's flash: give another folder"
        )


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
