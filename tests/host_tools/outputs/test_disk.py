import errno
import os
import tracemalloc

import pytest

from host_tools import outputs
from host_tools.errors import UserError
from host_tools.outputs import disk


def failing(error):
    def fail(*_):
        raise error

    return fail


def listing(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_bytes(b"yesterday")
    return tmp_path / "old"


def test_an_interruption_leaves_the_old_file_and_no_other(old, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        disk.write_files({old: b"today"})
    assert listing(old.parent) == {"old": b"yesterday"}


def test_no_file_is_replaced_unless_all_can_be_written(old):
    with pytest.raises(FileNotFoundError):
        disk.write_files({old: b"today", old.parent / "absent/new": b"today"})
    assert listing(old.parent) == {"old": b"yesterday"}


@pytest.mark.parametrize("new", [b"today", b"the day after tomorrow"])
@pytest.mark.parametrize(("call", "code"), [("open", errno.EACCES), ("replace", errno.EBUSY)])
def test_a_file_in_a_locked_folder_or_a_mounted_one_is_written_in_place(
    old, monkeypatch, call, code, new
):
    with monkeypatch.context() as patched:
        patched.setattr(os, call, failing(OSError(code, os.strerror(code))))
        disk.write_files({old: new})
    assert listing(old.parent) == {"old": new}


def test_a_full_disk_spares_a_file_that_is_written_in_place(old, monkeypatch):
    with monkeypatch.context() as patched, pytest.raises(OSError, match="full"):
        patched.setattr(os, "open", failing(OSError(errno.EACCES, "locked")))
        patched.setattr(os, "fsync", failing(OSError(errno.ENOSPC, "full")))
        disk.write_files({old: b"the day after tomorrow"})
    assert listing(old.parent) == {"old": b"yesterday"}


def test_a_large_file_is_refused_without_being_read_whole(tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(200_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="would overwrite"):
            outputs.check((outputs.SURVEY_TABLE, tmp_path / "large"))
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
