"""Whether an output may be written under a name."""

import os
import stat
from collections.abc import Iterable, Sequence
from pathlib import Path

from host_tools.errors import UserError
from host_tools.outputs import disk
from host_tools.outputs.kinds import Excerpt, Kind

# Suffixes that promise a format. Any other, such as a date or .bak, promises nothing.
_FORMAT_SUFFIXES = {
    ".html", ".htm", ".xhtml", ".mhtml", ".xml", ".txt", ".md", ".rst", ".tex", ".rtf",
    ".pdf", ".ps", ".eps", ".doc", ".docx", ".odt", ".ppt", ".pptx", ".odp",
    ".svg", ".png", ".jpg", ".jpeg", ".gif", ".webp", ".tif", ".tiff", ".bmp", ".emf",
    ".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".numbers",
    ".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".toml", ".py", ".ipynb",
    ".parquet", ".feather", ".h5", ".hdf5", ".mat", ".tdms", ".npy", ".npz", ".pkl",
    ".db", ".sqlite", ".sqlite3", ".zip", ".gz", ".tgz", ".tar", ".bz2", ".xz", ".zst", ".7z",
}  # fmt: skip
_STANDARD_STREAMS = {1: "standard output", 2: "standard error"}


def check(*outputs: tuple[Kind, Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Raise UserError unless all the outputs of a run can be written. None is one not asked for."""
    read = {_identity(path) for path in inputs if path and str(path) != "-"}
    written: dict[object, str] = {}
    for kind, path in outputs:
        if path is None or path == Path(os.devnull):
            continue
        named, identity = f"{kind.option} {path}", _identity(path)
        if str(path) == "-":
            raise UserError(f"{named}: name a file, or /dev/stdout")
        if identity in written:
            raise UserError(f"{written[identity]} and {named} are the same file: give two names")
        written[identity] = named
        try:
            if disk.is_stream(path):
                continue
            if identity in read:
                raise UserError(f"{named} would overwrite an input: give another name")
            _check_contents(kind, path, named)
            _check_suffix(kind, path, named)
            _check_place(path, named)
        except OSError as error:
            raise UserError(f"{named}: {error.strerror}") from None


def write(kind: Kind, path: Path, text: str) -> None:
    """Write all of `text`, or leave the old file as it is. Raises UserError."""
    check((kind, path))  # A file may have appeared during the run.
    # A file name that is not valid Unicode may be part of the text.
    data = text.encode(kind.encoding, errors="replace")
    try:
        if disk.is_stream(path):
            disk.write_stream(path, data)
        else:
            disk.write_files({path: data})
    except OSError as error:
        raise UserError(f"{kind.option} {path}: cannot write it: {error.strerror}") from None


def leave_out(inputs: Sequence[Path], *outputs: Path | None) -> list[Path]:
    """The inputs, less the outputs that a folder or a pattern takes in when a command is repeated.

    If no other is left, all stay, and `check` refuses them.
    """
    written = {_identity(path) for path in outputs if path and os.path.isfile(path)}
    if not written:
        return list(inputs)
    others = [path for path in inputs if str(path) == "-" or _identity(path) not in written]
    return others or list(inputs)


def _identity(path: Path) -> object:
    """Equal for every spelling of a file and every link to it, even before it exists."""
    try:
        found = path.stat()
    except OSError:
        found = None
    # Some network drives number every file 0.
    if found and found.st_ino:
        return found.st_dev, found.st_ino
    return os.path.normcase(os.path.realpath(path))


def _check_contents(kind: Kind, path: Path, named: str) -> None:
    if not os.path.exists(path):
        return
    found = path.stat()
    if stat.S_ISDIR(found.st_mode):
        raise UserError(f"{named} is a folder: name a file")
    if not stat.S_ISREG(found.st_mode):
        raise UserError(f"{named} is neither a file nor a pipe: name a file")
    for descriptor, stream in _STANDARD_STREAMS.items():
        if disk.is_open_as(descriptor, found):
            raise UserError(f"{named} is also where {stream} goes: give another name")
    excerpt = Excerpt.of(path)
    if excerpt.start and not kind.is_ours(excerpt):
        raise UserError(f"{named} would overwrite a file that {kind.refusal}")


def _check_suffix(kind: Kind, path: Path, named: str) -> None:
    suffix = path.suffix.lower()
    if suffix in kind.suffixes or not (kind.needs_suffix or suffix in _FORMAT_SUFFIXES):
        return
    better = path.with_suffix("") if suffix in _FORMAT_SUFFIXES else path
    if better.suffix.lower() not in kind.suffixes:
        better = better.with_name(better.name + kind.suffixes[0])
    if kind.needs_suffix:
        raise UserError(f"{named}: the name must end in {kind.suffixes[0]}, as in {better}")
    raise UserError(f"{named}: {kind.option} writes {kind.format}, not {suffix}: name it {better}")


def _check_place(path: Path, named: str) -> None:
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    if not target.parent.is_dir():
        raise UserError(f"{named}: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise UserError(f"{named}: permission denied")
