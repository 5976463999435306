"""`ivtracer survey`: many modules, each swept once or a few times."""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from host_tools import outputs
from host_tools.cli import label_options, options
from host_tools.cli.options import option
from host_tools.cli.reader_options import with_reader_options
from host_tools.errors import UserError

if TYPE_CHECKING:
    from host_tools.recordings import ReadOptions

Paths = Annotated[
    list[Path],
    typer.Argument(
        metavar="PATH...",
        help="Folders, archives or files of sweeps; - is standard input.",
        readable=False,
    ),
]


class Each(StrEnum):
    file = "file"
    sweep = "sweep"


@with_reader_options
def survey(
    paths: Paths,
    module: label_options.Module = None,
    isc: label_options.Isc = None,
    voc: label_options.Voc = None,
    imp: label_options.Imp = None,
    vmp: label_options.Vmp = None,
    in_series: label_options.InSeries = None,
    temp: Annotated[
        float | None, option("--temp", "C", "Cell temperature of sweeps that give none.")
    ] = None,
    irradiance: Annotated[
        float | None, option("--irradiance", "W_M2", "Irradiance of sweeps that give none.")
    ] = None,
    each: Annotated[
        Each | None, option("--each", None, "What counts as one module. Default: as the files say.")
    ] = None,
    as_json: options.JsonOption = False,
    csv: Annotated[
        Path | None, option("--csv", "FILE", "Write a row for each module; - is standard output.")
    ] = None,
    report: options.ReportOption = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Judge many modules against each other and against their label, worst first."""
    from host_tools.report.notices import Notices
    from host_tools.runtime.recorded import check_readable, title_of
    from host_tools.survey import collect, modules, output
    from host_tools.survey import report as presentation
    from host_tools.survey.judge import judge

    label = label_options.label(module, (isc, voc, imp, vmp), in_series)
    options.check_range("--temp", temp, -40, 100)
    options.check_range("--irradiance", irradiance, 100, 1600)
    csv_to_stdout = str(csv) == "-"
    if csv_to_stdout and as_json:
        raise UserError("--json and --csv - both want standard output: give --csv a file")
    table = None if csv_to_stdout else csv
    paths = outputs.leave_out(paths, report, table)
    check_readable(paths)
    outputs.check((outputs.REPORT, report), (outputs.SURVEY_TABLE, table), inputs=paths)

    with Notices() as notices:
        files = outputs.leave_out(collect.list_files(paths, notices), report, table)
        collector = collect.Collector(files, reading, notices)
        found = modules.group(collector, each.value if each else None)
        if not found:
            raise UserError(f"no file in {paths[0]} holds a sweep")
    result = judge(found, label, in_series, temp, irradiance)
    if collector.unread:
        result.notes.append(f"{collector.unread:,} of {len(files):,} files could not be read.")

    # The files first: a reader such as `head` may close the pipe.
    last_words = [*result.notes, *output.limits(result)] if as_json or csv_to_stdout else []
    if table:
        output.write_csv(result, rows := io.StringIO())
        outputs.write(outputs.SURVEY_TABLE, table, rows.getvalue())
        last_words.append(f"Table written to {table}")
    if report:
        from host_tools.report import page

        page.write(report, presentation.build(result, f"Survey of {title_of(paths)}"))
        last_words.append(f"Report written to {report}")
    if as_json:
        output.write_json(result, sys.stdout)
    elif csv_to_stdout:
        output.write_csv(result, sys.stdout)
    else:
        presentation.show(result)
    for words in last_words:
        notices.note(words)
