"""`ivtracer compare`: every method side by side."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from host_tools import outputs
from host_tools.cli.options import (
    CellsOption,
    JsonOption,
    ReportOption,
    TempOption,
    check_range,
)
from host_tools.cli.reader_options import with_reader_options
from host_tools.errors import UserError
from host_tools.report.notices import Notices

if TYPE_CHECKING:
    from host_tools.recordings import ReadOptions
    from host_tools.reference.comparison import Comparison
    from host_tools.report.tables import Table
    from ivtracer.sweep import Sweep


class Windows(StrEnum):
    tangent = "tangent"
    paper = "paper"


def _datasheet(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Datasheet values")


AlphaOption = Annotated[
    float | None, _datasheet("--alpha-isc", "A_PER_K", "Temperature coefficient of Isc.")
]
BetaOption = Annotated[
    float | None, _datasheet("--beta-voc", "V_PER_K", "Temperature coefficient of Voc.")
]


def check_coefficients(alpha_isc: float | None, beta_voc: float | None) -> None:
    check_range("--alpha-isc", alpha_isc, -1, 1)
    if beta_voc is not None and not -100 <= beta_voc < 0:
        raise UserError(f"--beta-voc must be negative, in V/K, not {beta_voc}")


def warn_if_percentages(
    alpha_isc: float | None, beta_voc: float | None, isc_a: float, voc_v: float
) -> None:
    """Datasheets give these in %/K, and some programs in 1/K.

    No module's α passes 0.15%/K, and few are under 0.02%/K. β lies between 0.15 and 0.6%/K.
    """
    for name, value, whole, unit, least_pct, most_pct in (
        ("--alpha-isc", alpha_isc, isc_a, "A/K", 0.015, 0.25),
        ("--beta-voc", beta_voc, voc_v, "V/K", 0.1, 0.7),
    ):
        if not value or whole <= 0:
            continue
        share_pct = 100 * abs(value) / whole
        if share_pct > most_pct or share_pct < least_pct <= abs(value) <= most_pct:
            advice = f"if the datasheet says {value:g}%/K, give {value * whole / 100:.3g}"
        elif share_pct < least_pct <= 100 * abs(value) <= most_pct:
            advice = f"if it is relative, {value:g} per kelvin, give {value * whole:.3g}"
        else:
            continue
        Notices().alert(
            f"{name} is in {unit}, and {value:g} would be {share_pct:.2g}%/K here; {advice}"
        )


@with_reader_options
def compare(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A sweep or a recording.")
    ] = None,
    cells: CellsOption = None,
    temp: TempOption = None,
    isc: Annotated[float | None, _datasheet("--isc", "A", "Short-circuit current.")] = None,
    voc: Annotated[float | None, _datasheet("--voc", "V", "Open-circuit voltage.")] = None,
    imp: Annotated[float | None, _datasheet("--imp", "A", "Current at maximum power.")] = None,
    vmp: Annotated[float | None, _datasheet("--vmp", "V", "Voltage at maximum power.")] = None,
    rs0: Annotated[float | None, _datasheet("--rs0", "OHM", "-dV/dI at open circuit.")] = None,
    rsh0: Annotated[float | None, _datasheet("--rsh0", "OHM", "-dV/dI at short circuit.")] = None,
    alpha_isc: AlphaOption = None,
    beta_voc: BetaOption = None,
    n: Annotated[
        float | None,
        typer.Option("--n", metavar="N", help="Fix the ideality factor where a method takes one."),
    ] = None,
    second: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A curve in other light at the same temperature."),
    ] = None,
    dark: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A forward-biased curve in the dark.")
    ] = None,
    windows: Annotated[
        Windows, typer.Option(help="Read the slopes as the board does, or as Piliougine et al. do.")
    ] = Windows.tangent,
    as_json: JsonOption = False,
    report: ReportOption = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Show every method side by side, from a sweep or from datasheet values."""
    check_range("--cells", cells, 1, 1000)
    check_range("--temp", temp, -60, 150)
    check_range("--n", n, 0.5, 5)
    check_coefficients(alpha_isc, beta_voc)
    points = {"--isc": isc, "--voc": voc, "--imp": imp, "--vmp": vmp}
    for name, value in (points | {"--rs0": rs0, "--rsh0": rsh0}).items():
        check_range(name, value, 1e-9, 1e12)
        if file and value is not None:
            raise UserError(f"{name} is read from the sweep: give FILE or datasheet values")
    outputs.check((outputs.REPORT, report), inputs=[file, second, dark])
    only_dark = dark and not any(points.values())
    if not (file or only_dark):
        _check_datasheet(points)

    from host_tools.reference import Curve, Inputs, Points, comparison, read_sweep
    from host_tools.reference.sample import sample

    known: dict[str, Any] = {
        "cells": cells, "n": n, "alpha_a_per_k": alpha_isc, "beta_v_per_k": beta_voc,
    }  # fmt: skip
    if second:
        known["second"] = read_sweep(_only_sweep("--second", second, reading))[0]
    if dark:
        sweep = _only_sweep("--dark", dark, reading)
        known["dark"] = Curve(sweep.v, sweep.i)

    recorded = 0
    comparisons: Iterable[tuple[int, Comparison]]
    if file:
        sweeps = _sweeps_of(file, reading, "Comparing" if as_json else "Reading")
        numbered: Iterator[tuple[int, Sweep]] = enumerate(sweeps, 1)
        if not as_json:
            chosen, recorded = sample(sweeps)
            numbered = _with_progress(chosen)
        comparisons = ((k, _compare_sweep(sweep, windows, temp, known)) for k, sweep in numbered)
    else:
        values: list[Any] = list(points.values())
        inputs = Inputs(None if only_dark else Points(*values), rs0, rsh0, **known)
        inputs = replace(inputs, temp_c=25.0 if temp is None else temp)
        comparisons = [(1, comparison.Comparison(inputs, comparison.compare(inputs)))]
    example = _show(comparisons, recorded, as_json, report, file.name if file else "")
    if found := example.inputs.points:
        warn_if_percentages(alpha_isc, beta_voc, found.isc_a, found.voc_v)


def _check_datasheet(points: dict[str, Any]) -> None:
    if lacking := [name for name, value in points.items() if value is None]:
        raise UserError(f"give a FILE, or datasheet values: {', '.join(lacking)} missing")
    for lesser, greater in (("--imp", "--isc"), ("--vmp", "--voc")):
        if not points[lesser] < points[greater]:
            raise UserError(f"{lesser} must be less than {greater}")


def _only_sweep(option: str, path: Path, options: "ReadOptions") -> "Sweep":
    from itertools import islice

    sweeps = list(islice(_sweeps_of(path, options, "Reading"), 2))
    if len(sweeps) != 1:
        raise UserError(f"{option} {path} must hold exactly one sweep")
    return sweeps[0]


def _sweeps_of(path: Path, options: "ReadOptions", label: str) -> "Iterator[Sweep]":
    from host_tools.recordings import read

    with Notices() as notices:
        yield from read(path, options, notices.warn, partial(notices.progress, label))


def _with_progress(chosen: "list[tuple[int, Sweep]]") -> "Iterator[tuple[int, Sweep]]":
    with Notices() as notices:
        for done, each in enumerate(chosen):
            notices.progress("Comparing", done, len(chosen))
            yield each


def _compare_sweep(
    sweep: "Sweep", windows: str, temp_c: float | None, known: dict[str, Any]
) -> "Comparison":
    from host_tools.reference import comparison, read_sweep

    inputs, estimate = read_sweep(sweep, windows)
    temp = inputs.temp_c if temp_c is None else temp_c
    sensible = temp is not None and -100 < temp < 200
    inputs = replace(inputs, temp_c=temp if sensible else None, **known)
    outcomes = comparison.compare(inputs)
    return comparison.Comparison(inputs, outcomes, estimate.reason, estimate.detail, sweep.time)


def _show(
    comparisons: "Iterable[tuple[int, Comparison]]",
    recorded: int,
    as_json: bool,
    report: Path | None,
    source: str,
) -> "Comparison":
    """Returns the comparison that stands for them all."""
    from host_tools.reference import tables

    summary = tables.Summary(recorded)
    for number, each in comparisons:
        summary.add(each, number)
        if as_json:
            print(json.dumps(each.fields(), allow_nan=False))
    if summary.example is None:
        raise UserError(f"{source} holds no sweep")
    if not as_json:
        if summary.sweeps > 1:
            _print([summary.headline()], [summary.table()])
            print(f"\nSweep {summary.example_number} in full (--json gives every sweep):")
        _print(tables.headline(summary.example), tables.tables_of(summary.example))
    if report:
        from host_tools.reference.report import document
        from host_tools.report import page

        page.write(report, document(summary, summary.example, source))
    return summary.example


def _print(lines: list[str], tables: "list[Table]") -> None:
    from rich import box
    from rich.table import Table

    from host_tools.report import terminal

    console = terminal.console()
    # Wrapped rows are better than figures cut short.
    console.width = max(console.width, 80)
    for line in lines:
        console.print(line)
    for table in tables:
        if table.rows:
            grid = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
            for column, name in enumerate(table.header):
                figures = column in table.numbers
                grid.add_column(name, justify="right" if figures else "left", overflow="fold")
            for row in table.rows:
                grid.add_row(*row)
            console.print(f"\n{table.title}", style="bold")
            console.print(grid)
