"""The kinds of output, and how to know one that this or an earlier release wrote."""

import csv
import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

_START_BYTES, _END_BYTES = 1 << 20, 256


@dataclass(frozen=True)
class Excerpt:
    """As much of a file as is read to recognise it."""

    start: bytes
    end: bytes
    is_whole: bool

    @classmethod
    def of(cls, path: Path) -> "Excerpt":
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _END_BYTES, 0))
            return cls(start, file.read(_END_BYTES), size == len(start))


@dataclass(frozen=True)
class Kind:
    """`refusal` completes "... would overwrite a file that". The first of `suffixes` is advised."""

    option: str
    format: str
    suffixes: tuple[str, ...]
    is_ours: Callable[[Excerpt], bool]
    refusal: str
    encoding: str = "utf-8"
    needs_suffix: bool = False


# On Windows, earlier releases ended a report's lines with CR LF.
_REPORT_START = re.compile(
    rb'<!doctype html>\r?\n<html lang="en"><head>(<meta [^>]*>\r?\n)+'
    rb'<link rel="icon" href="data:,">'
)
_REPORT_END = re.compile(rb"<footer>ivtracer [^\s<]+</footer></main></body></html>\s*\Z")


def _is_report(file: Excerpt) -> bool:
    return bool(_REPORT_START.match(file.start) and _REPORT_END.search(file.end))


def table(option: str, name: str, *headers: tuple[str, ...]) -> Kind:
    """A CSV file. `headers` are its columns today, and in each release that had others."""
    # A spreadsheet that saves the table changes the quotes, the separator or the line ends.
    first_lines = tuple(",".join(header) + "\n" for header in headers)

    def is_ours(file: Excerpt) -> bool:
        text = file.start.decode("utf-8-sig", errors="replace")
        if not text.startswith(first_lines):
            return False
        try:
            header, *rows = csv.reader(io.StringIO(text))
        except csv.Error:
            return False
        whole_rows = rows if file.is_whole else rows[:-1]
        # A second header means that somebody collects the tables of several runs here.
        return all(len(row) == len(header) and row[1:] != header[1:] for row in whole_rows)

    refusal = f"is not {name} as ivtracer wrote it: give another name"
    # With the byte order mark, spreadsheets take it for UTF-8.
    return Kind(option, "CSV", (".csv", ".txt"), is_ours, refusal, encoding="utf-8-sig")


SURVEY_COLUMNS = (
    "name", "file", "findings", "loss_pct", "against", "rs_ohm", "rs_slope_ohm", "isc_a", "voc_v",
    "imp_a", "vmp_v", "pmp_w", "fill_factor", "steps", "temp_c", "irradiance_w_m2", "sweeps",
    "kind", "reason", "unjudged", "costs", "evidence", "advice",
)  # fmt: skip

SURVEY_TABLE = table("--csv", "a survey's table", SURVEY_COLUMNS)
REPORT = Kind(
    option="--report",
    format="HTML",
    suffixes=(".html", ".htm"),
    is_ours=_is_report,
    refusal="is not a report as ivtracer wrote it: give another name",
)
REPLY = Kind(
    option="--out",
    format="JSON",
    suffixes=(".json", ".txt"),
    is_ours=lambda _: False,
    refusal="exists already, and may be the only copy of a baseline: give another name",
)


def is_report_or_table(path: Path) -> bool:
    """True for an output that may lie in a folder of recordings, and is not one of them."""
    try:
        excerpt = Excerpt.of(path)
    except OSError:
        return False  # The reader will say why it cannot be read.
    return any(kind.is_ours(excerpt) for kind in (REPORT, SURVEY_TABLE))
