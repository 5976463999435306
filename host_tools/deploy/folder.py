"""Write a board's files to a folder, in place of an earlier deployment and of nothing else."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from host_tools import outputs
from host_tools.deploy.image import PACKAGE, Image, encode, is_released_main
from host_tools.deploy.settings import SECRET_FILES, TLS_FILES, is_sound
from host_tools.errors import UserError
from host_tools.outputs import disk

# A package that holds this is compiled, so it is a deployment and not the source.
_MARK = f"{PACKAGE}/__init__.mpy"


def write(image: Image, folder: Path) -> None:
    try:
        _check(image, folder)
        # The mark comes first, so that the next run knows a deployment that was cut off.
        contents = {folder / name: image[name] for name in sorted(image, key=_MARK.__ne__)}
        try:
            for path in contents:
                path.parent.mkdir(parents=True, exist_ok=True)
            disk.write_files(contents, private=[folder / name for name in SECRET_FILES])
            for path in _files_in(folder / PACKAGE):
                if path not in contents and (path.suffix in (".py", ".mpy") or _is_draft(path)):
                    path.unlink()
        finally:
            _remove_empty_folders(folder / PACKAGE)
    except OSError as error:
        raise UserError(f"--out {folder}: cannot write there: {error.strerror}") from None


def put(path: Path, document: dict[str, Any]) -> None:
    """Write a live board's config.json or board.json, unless it says the same already."""
    with suppress(OSError, ValueError, RecursionError):
        if json.loads(outputs.Excerpt.of(path).start) == document:
            return

    def is_ours(old: outputs.Excerpt) -> bool:
        # Deploy and the firmware write one line with no end.
        return is_sound(path.name, old.start) and b"\n" not in old.start

    refusal = "neither deploy nor a board wrote: change it by hand, or give another folder"
    outputs.check((outputs.Kind("--state", "JSON", (".json",), is_ours, refusal), path))
    disk.write_files({path: encode(document)}, private=[path])
    path.chmod(0o600)  # It may have gained a password.


def _check(image: Image, folder: Path) -> None:
    package, is_deployment = folder / PACKAGE, (folder / _MARK).is_file()
    if not is_deployment and (package.is_file() or not all(map(_is_draft, _files_in(package)))):
        raise UserError(f"--out {folder} holds an {PACKAGE} that deploy did not write")
    for name, data in image.items():
        if not name.startswith(f"{PACKAGE}/") and os.path.lexists(folder / name):
            is_ours = partial(_is_as_deployed, folder / name, data)
            outputs.check(
                (_kind(name, is_ours if is_deployment else lambda _: False), folder / name)
            )


def _kind(name: str, is_ours: Callable[[outputs.Excerpt], bool]) -> outputs.Kind:
    refusal = "deploy did not write, or that was edited since: move it, or give another folder"
    return outputs.Kind("--out", name, (Path(name).suffix,), is_ours, refusal)


def _is_as_deployed(path: Path, new: bytes, old: outputs.Excerpt) -> bool:
    """Also true of a file that says what the new one says, since nothing of it is lost."""
    if old.start == new:
        return True
    if path.name == "main.py":
        return is_released_main(old.start)
    if path.name in TLS_FILES.values():
        # A key looks the same whoever put it there, but deploy's own is named in the configuration.
        config = path.with_name("config.json")
        return config.is_file() and f'"{path.name}"'.encode() in outputs.Excerpt.of(config).start
    with suppress(ValueError, RecursionError):
        document = json.loads(old.start)
        return old.start == encode(document) or document == json.loads(new)
    return False


def _files_in(package: Path) -> list[Path]:
    return [path for path in package.rglob("*") if not path.is_dir()]


def _is_draft(path: Path) -> bool:
    return path.name.startswith(disk.DRAFT_PREFIX)


def _remove_empty_folders(package: Path) -> None:
    """MicroPython would take an empty folder for a package, ahead of a module of its name."""
    for path in sorted(package.rglob("*"), reverse=True):
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
