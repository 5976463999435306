"""Open a file, or each file of a folder or an archive, and hand it to the reader for its kind."""

import gzip
import os
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, nullcontext, suppress
from pathlib import Path

from host_tools.errors import UserError
from host_tools.outputs.kinds import is_report_or_table
from host_tools.recordings.reading import Reading, quote
from host_tools.recordings.recorded import Recorded
from host_tools.recordings.source import Expansion, Source, Stored
from host_tools.recordings.text import read_text

_OTHER_KINDS = {
    b"%PDF": "a PDF document: export the points as CSV",
    b"SQLite format": "a database: `ivtracer export --sweeps` writes its sweeps as a recording",
    b"BZh9": "packed with bzip2: unpack it, or use gzip or zip",
    b"\xfd7zXZ": "packed with xz: unpack it, or use gzip or zip",
    b"7z\xbc\xaf": "packed with 7-Zip: unpack it, or use zip",
    b"Rar!\x1a": "packed with RAR: unpack it, or use zip",
}
_ARRAYS = (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x89HDF", b"TDSm", b"PAR1")
_ZIP, _OLD_WORKBOOK = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_HIDDEN = (".", "~$", "__MACOSX")


def _natural(name: str) -> str:
    """The order in which people number files: 2 before 10."""
    return re.sub(r"\d+", lambda run: run[0].zfill(20), name.casefold())


def files_in(folder: Path, on_error: Callable[[OSError], object]) -> list[Path]:
    """Every file under a folder, 2 before 10. Hidden files, locks and outputs are left out."""
    found = []
    for parent, folders, names in os.walk(folder, onerror=on_error):
        folders[:] = [name for name in folders if not name.startswith(_HIDDEN)]
        found += [Path(parent, name) for name in names if not name.startswith(_HIDDEN)]
    found = [path for path in found if os.path.isfile(path) and not is_report_or_table(path)]
    return sorted(found, key=lambda path: _natural(str(path)))


def on_disk(path: Path) -> Stored:
    if str(path) == "-":
        return Stored("-", lambda: nullcontext(sys.stdin.buffer), is_pipe=True)
    return Stored(str(path), lambda: path.open("rb"), is_pipe=not os.path.isfile(path))


def by_date(files: list[Stored], reading: Reading, within: Expansion | None = None) -> list[Stored]:
    """By the time of each file's first sweep, if all have one: april.csv comes after march.csv."""
    starts: dict[str, int] = {}
    for stored in files if len(files) > 1 else ():
        sweeps = read_file(stored, Reading(stored.name, reading.options, len, set()), int, within)
        with suppress(UserError, StopIteration), closing(sweeps):
            if (time := next(sweeps).time) is None:
                return files
            starts[stored.name] = time
    return sorted(files, key=lambda stored: starts.get(stored.name, 0))


def read_file(
    stored: Stored,
    reading: Reading,
    on_read: Callable[[int], object],
    within: Expansion | None = None,
) -> Generator[Recorded, None, None]:
    """`within` is the expansion of the archive that holds the file, if one does."""
    try:
        with stored.open() as file:
            for sweep in _by_kind(Source(file, reading, on_read, within), stored, bool(within)):
                sweep.file = sweep.file or stored.name
                yield sweep
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise reading.error(f"the gzip data is damaged: {error}") from error
    except UnicodeError as error:
        raise reading.error(f"cannot be decoded ({error}): see --encoding") from error
    except OSError as error:
        raise reading.error(f"cannot be read: {error.strerror or error}") from error
    finally:
        reading.close()


def _by_kind(source: Source, stored: Stored, is_member: bool) -> Iterator[Recorded]:
    head, reading = source.head, source.reading
    if head.startswith(_ZIP) or head[257:262] == b"ustar":
        return _read_archive(source, stored, is_member)
    if head.startswith(_OLD_WORKBOOK):
        from host_tools.recordings.workbook import read_workbook

        return read_workbook(source.whole(), "xls", reading, source.expansion)
    if head.startswith(_ARRAYS):
        from host_tools.recordings import arrays

        readers = {b"MATL": arrays.read_matlab, b"\x89HDF": arrays.read_hdf5}
        readers |= {b"TDSm": arrays.read_tdms, b"PAR1": arrays.read_parquet}
        return readers[head[:4]](source)
    for start, kind in _OTHER_KINDS.items():
        if head.startswith(start):
            raise reading.error(f"this is {kind}")
    return read_text(source, stored)


def _read_archive(source: Source, stored: Stored, is_member: bool) -> Iterator[Recorded]:
    import zipfile

    from host_tools.recordings import archives, workbook

    reading = source.reading
    try:
        archive = zipfile.ZipFile(file := source.whole()) if source.head.startswith(_ZIP) else None
        if archive and (kind := workbook.kind_of(archive)):
            yield from workbook.read_workbook(file, kind, reading, source.expansion)
            return
        if is_member:
            raise reading.error("an archive inside an archive is not read: unpack it")
        reading.tell("kind", "zip archive" if archive else "tar archive")
        if archive:
            members = archives.zip_members(archive, reading, source.expansion)
        else:
            members = archives.tar_members(source)
        yield from _read_members(members, stored.name, source)
    except archives.DAMAGE as error:
        raise reading.error(f"the archive or workbook is damaged: {quote(error)}") from error


def _read_members(members: list[Stored], name: str, source: Source) -> Iterator[Recorded]:
    reading, found = source.reading, False
    shown = [
        member._replace(name=f"{name}/{member.name.removeprefix('./')}")
        for member in sorted(members, key=lambda member: _natural(member.name))
        if not any(part.startswith(_HIDDEN) and part.strip(".") for part in member.name.split("/"))
    ]
    for member in by_date(shown, reading, source.expansion.anew()):
        try:
            for sweep in read_file(member, reading.of(member.name), int, source.expansion):
                found = True
                yield sweep
        except UserError as error:
            if source.expansion.room < 0:
                raise
            reading.warn(f"skipped {error}")
    if not found:
        raise reading.error("no file in this archive holds a sweep")
