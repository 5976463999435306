"""Write files so that a full disk or an interruption leaves the old ones whole."""

import errno
import os
import re
import stat
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

# A draft is hidden, so one that a killed run leaves behind is not read as a recording.
DRAFT_PREFIX = ".ivtracer-draft-"
_STANDARD_NAMES = {"/dev/stdout": "/dev/fd/1", "/dev/stderr": "/dev/fd/2"}
# The file may be written but not renamed over: the folder is another's, or the file is a mount.
_ONLY_IN_PLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


def is_stream(path: Path) -> bool:
    """True for a pipe, a terminal and an open descriptor, where writing replaces nothing."""
    if (descriptor := _descriptor(path)) is not None:
        os.fstat(descriptor)  # Raises if it is not open.
        return True
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def is_open_as(descriptor: int, file: os.stat_result) -> bool:
    try:
        return bool(file.st_ino) and os.path.samestat(file, os.fstat(descriptor))
    except OSError:
        return False


def write_stream(path: Path, data: bytes) -> None:
    if (descriptor := _descriptor(path)) is not None:
        sys.stdout.flush()
    # Opening /dev/stdout by name would empty a log that the shell appends to.
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.write(data)


def write_files(contents: Mapping[Path, bytes], private: Collection[Path] = ()) -> None:
    """Replace no file until all are on the disk, and then each in turn. Raises OSError.

    A symbolic link is followed. A new file that is in `private` is for its owner's eyes only.
    """
    drafts: dict[Path, Path] = {}
    targets = {path: Path(os.path.realpath(path)) for path in contents}
    try:
        for path, target in targets.items():
            drafts[path] = target.with_name(DRAFT_PREFIX + os.urandom(6).hex())
            try:
                _write_draft(drafts[path], contents[path], target, path in private)
            except OSError as error:
                _raise_unless_only_in_place(error, target)
                _remove(drafts.pop(path))
        for path, target in targets.items():
            if not (path in drafts and _rename(drafts[path], target)):
                _overwrite(target, contents[path])
    finally:
        for draft in drafts.values():
            _remove(draft)


def _descriptor(path: Path) -> int | None:
    name = path.as_posix()
    found = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", _STANDARD_NAMES.get(name, name))
    return int(found[1]) if found else None


def _write_draft(draft: Path, data: bytes, target: Path, is_private: bool) -> None:
    old = target.stat() if target.exists() else None
    mode = 0o600 if old or is_private else 0o666
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if old:
        _copy_permissions(old, draft)


def _copy_permissions(old: os.stat_result, draft: Path) -> None:
    """As far as allowed: only root may give a file away, and a memory card has no permissions."""
    if sys.platform != "win32":
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _rename(draft: Path, target: Path) -> bool:
    try:
        os.replace(draft, target)
    except OSError as error:
        _raise_unless_only_in_place(error, target)
        return False
    return True


def _raise_unless_only_in_place(error: OSError, target: Path) -> None:
    if error.errno not in _ONLY_IN_PLACE or not target.is_file():
        raise error


def _overwrite(target: Path, data: bytes) -> None:
    """The file grows first, so that a full disk shows while the old bytes are all still there."""
    old_size = target.stat().st_size
    try:
        with target.open("ab") as file:
            file.write(data[old_size:])
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        os.truncate(target, old_size)
        raise
    with target.open("r+b") as file:
        file.write(data)
        file.truncate()


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
