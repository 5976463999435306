"""Bring a board's files up to date. Its `state` folder is left alone."""

import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import PurePosixPath
from typing import Any

from host_tools.deploy import scripts
from host_tools.deploy.image import PACKAGE, Image, is_released_main
from host_tools.deploy.repl import Repl
from host_tools.deploy.settings import TLS_FILES, is_sound
from host_tools.deploy.versions import RECOMMENDED
from host_tools.errors import UserError
from host_tools.paths import PACKAGE_PATHS
from ivtracer.link.messages import printable

OLDEST_MICROPYTHON = (1, 22, 2)
LAST_RUN = "state/last_run"
_READ = ("main.py", "board.json", "config.json", LAST_RUN)
_LOOSE = (*_READ, "boot.py", *TLS_FILES.values())

# The facts of scripts.FACTS, with `files`: the size and SHA-256 of each file, or None for a
# folder; and `texts`: the contents of those in _READ.
Survey = dict[str, Any]


def survey(repl: Repl) -> Survey:
    """What the board is and holds."""
    said = repl.run(scripts.FACTS % scripts.MARK)
    said += repl.run(scripts.FILES % (scripts.MARK, PACKAGE_PATHS + _LOOSE, _READ))
    files: dict[str, Any] = {}
    texts: dict[str, bytes] = {}
    found: Survey = {"files": files, "texts": texts, "boot_is_endless": repl.boot_is_endless}
    try:
        for line in said.split(scripts.MARK)[1:]:
            kind, subject, *details = json.loads(line.partition("\n")[0])
            if kind == "board":
                found |= subject
            elif kind == "text":
                texts[subject] = texts.get(subject, b"") + bytes.fromhex(details[0])
            else:
                files[subject] = details or None
    except ValueError:
        raise UserError("the board answered in garbled form") from None
    return found


def restart(repl: Repl) -> None:
    repl.leave_with(scripts.RESTART)


def foreign_files(found: Survey) -> list[str]:
    """The files of another program that stand in the firmware's way."""
    files, texts = found["files"], found["texts"]
    is_foreign = {
        "main.py": not is_released_main(texts.get("main.py", b"")),
        "boot.py": found["boot_is_endless"],
    }
    if PACKAGE not in files:
        for name in ("config.json", "board.json"):
            is_foreign[name] = not is_sound(name, texts.get(name, b""))
    return [name for name in is_foreign if is_foreign[name] and name in files]


def own_text(found: Survey, name: str) -> bytes | None:
    """The firmware's config.json or board.json, if the board has one."""
    return None if name in foreign_files(found) else found["texts"].get(name)


def set_aside(repl: Repl, name: str, why: str) -> str:
    """Rename a file that is in the way. Returns the words for the user."""
    kept_as = repl.run(scripts.SET_ASIDE % name).split()[-1]
    return f"the board's {name} {why}. It is kept as {printable(kept_as)}"


def install(
    repl: Repl,
    image: Image,
    found: Survey,
    progress: Callable[[int, int], None],
    warn: Callable[[str], None],
) -> int:
    """Copy what differs, and return how many files that was.

    main.py goes first and comes back last: half an update must never start.
    """
    files, foreign = found["files"], foreign_files(found)
    changed, stale, folders = _differences(image, files)
    if not (changed or stale or foreign) and _same(image, files, "main.py"):
        return 0
    try:
        for name in foreign:
            why = "never ends" if name == "boot.py" else "is not from ivtracer"
            warn(set_aside(repl, name, why))
        if "main.py" in files and "main.py" not in foreign:
            repl.run(scripts.REMOVE % "main.py")
        for name in sorted(stale, reverse=True):
            repl.run(scripts.REMOVE % name)
        for name in folders:
            repl.run(scripts.MAKE_FOLDER % name)
        for done, name in enumerate(changed):
            progress(done, len(changed))
            repl.write(name, image[name])
        copied = survey(repl)["files"]
        wrong = [name for name in changed if not _same(image, copied, name)]
        if wrong:
            raise UserError(f"{wrong[0]} arrived damaged")
        repl.write("main.py", image["main.py"])
    except (UserError, KeyboardInterrupt) as error:
        raise UserError(
            f"{str(error) or 'interrupted'}. The firmware stays off until you deploy again; "
            "its state is untouched"
        ) from None
    return len(changed) + 1


def check_version(found: Survey) -> None:
    """Refuse what is not a recent enough MicroPython."""
    if found["name"] != "micropython" or tuple(found["version"]) < OLDEST_MICROPYTHON:
        raise UserError(
            f"the board runs {printable(found['name'])} {dotted(found['version'])}: "
            f"install MicroPython {dotted(OLDEST_MICROPYTHON)} or later, "
            f"and best {dotted(RECOMMENDED)} or later"
        )


def dotted(version: Iterable[int]) -> str:
    return ".".join(map(str, version))


def check(found: Survey, image: Image) -> None:
    """Refuse a board that could not load or hold this image."""
    version = dotted(found["version"])
    compiled = image[f"{PACKAGE}/__init__.mpy"][1]
    if found["mpy"] != compiled:
        raise UserError(
            f"MicroPython {version} reads .mpy version {found['mpy']}, and mpy-cross writes "
            f"{compiled}: install the mpy-cross of that MicroPython"
        )
    _check_room(image, found)


def _same(image: Image, files: dict[str, Any], name: str) -> bool:
    return files.get(name) == [len(image[name]), hashlib.sha256(image[name]).hexdigest()]


def _differences(image: Image, files: dict[str, Any]) -> tuple[list[str], list[str], list[str]]:
    """Files to copy (main.py aside), paths to remove, and folders to make."""
    changed = [name for name in image if name != "main.py" and not _same(image, files, name)]
    folders = {str(folder) for name in image for folder in PurePosixPath(name).parents} - {"."}
    stale = [name for name in files if name not in (*_LOOSE, *image, *folders)]
    return changed, stale, sorted(folders - set(files))


def _check_room(image: Image, found: Survey) -> None:
    def blocks(size: int) -> int:
        return 0 if size <= 128 else -(-size // 4088)  # littlefs keeps small files in their folder

    files, kept = found["files"], foreign_files(found)
    changed, stale, folders = _differences(image, files)
    wanted = sum(blocks(len(image[name])) for name in changed) + 2 * len(folders) + 4
    replaced = [name for name in changed + stale if files.get(name) and name not in kept]
    freed = sum(blocks(files[name][0]) for name in replaced)
    # MicroPython counts the two blocks of each littlefs folder twice.
    free = found["free_blocks"] + 2 * sum(facts is None for facts in files.values())
    if wanted > free + freed:
        raise UserError(
            f"the board's flash lacks {4 * (wanted - free - freed)} KiB: "
            "remove files of your own from it, or let its outbox reach the broker"
        )
