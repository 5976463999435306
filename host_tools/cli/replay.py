"""`ivtracer replay`: recorded sweeps through the firmware's own code."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from host_tools import outputs
from host_tools.cli import label_options, options
from host_tools.cli.reader_options import with_reader_options

if TYPE_CHECKING:
    from host_tools.recordings import ReadOptions
    from host_tools.report.notices import Notices
    from host_tools.report.output import Output
    from host_tools.runtime import Step
    from host_tools.runtime.recorded import RecordedSweeps

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="Recordings, tracers' files or folders of them; - is standard input.",
        readable=False,
    ),
]
IscOption = Annotated[
    float | None,
    typer.Option("--isc-stc", metavar="A", help="The label's Isc. Inferred if left out."),
]


@with_reader_options
def replay(
    files: Files,
    cells: options.CellsOption = None,
    isc_stc: IscOption = None,
    temp: options.TempOption = None,
    add_rs: options.AddRsOption = None,
    add_from: options.AddFromOption = None,
    config: options.ConfigOption = None,
    as_json: options.JsonOption = False,
    report: options.ReportOption = None,
    runtime: options.RuntimeOption = options.Runtime.cpython,
    mqtt: options.MqttOption = None,
    state: options.StateOption = None,
    module: label_options.Module = None,
    isc: label_options.Isc = None,
    voc: label_options.Voc = None,
    imp: label_options.Imp = None,
    vmp: label_options.Vmp = None,
    in_series: label_options.InSeries = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Run recorded sweeps through the firmware, and give a verdict."""
    from host_tools import runtime as firmware
    from host_tools.report.output import Output
    from host_tools.runtime.isc_stc import HIGHEST_A, LOWEST_A
    from host_tools.runtime.recorded import RecordedSweeps, check_readable, is_pipe, title_of

    options.check_range("--cells", cells, 1, 1000)
    options.check_range("--isc-stc", isc_stc, LOWEST_A, HIGHEST_A)
    options.check_range("--temp", temp, *options.TEMP_RANGE_C)
    resistor = options.Resistor.parse(add_rs, add_from, reading)
    label = label_options.label(module, (isc, voc, imp, vmp), in_series)
    settings = options.run_config(
        config, mqtt, {"module.cells": cells, "module.isc_stc_a": isc_stc}
    )
    if label and not settings["module"]["isc_stc_a"] and LOWEST_A <= label.isc_a <= HIGHEST_A:
        settings["module"]["isc_stc_a"] = label.isc_a
    files = outputs.leave_out(files, report)
    check_readable(files)
    outputs.check((outputs.REPORT, report), inputs=[*files, config, state])
    firmware.prepare_state(state)

    output = Output(as_json, report, live=any(map(is_pipe, files)))
    with output.notices() as notices:
        recorded = RecordedSweeps(files, reading, notices)
        if state:
            _share_isc_with_state(settings, state, notices)
        is_live = settings["module"]["isc_stc_a"] and any(map(is_pipe, files))
        several = not is_live and recorded.start_with_several_modules()
        if several and not settings["module"]["isc_stc_a"]:
            settings["analysis"]["min_light_share"] = 0
        if output.summary:
            output.summary.several_modules = several
        steps = _steps(recorded, temp, resistor, output, notices, online=bool(mqtt))
        job = firmware.Job(settings, steps, output.write, state)
        outcome = firmware.run(job, runtime is options.Runtime.micropython, notices.alert)
        if not settings["module"]["isc_stc_a"]:
            notices.note(_inference(outcome["isc_stc_a"], several))
        if several or recorded.origins.suggest_many_modules:
            notices.note(
                "These look like sweeps of many modules, and replay takes them for one module's "
                "history. `ivtracer survey` judges each module against the others."
            )
        if recorded.order.is_muddled:
            notices.alert(
                f"{recorded.order.late:,} sweeps come after later ones, and ageing is judged in "
                "the order given: put the oldest first"
            )
            if output.summary:
                output.summary.out_of_order = True
    notes = [f"Replayed through the firmware on {runtime.label}."]
    notes += resistor.notes("as V' = V − I·R")
    if notices.warnings:
        notes.append(f"Warnings while reading: {notices.warnings:,}.")
    aside = None
    if label and output.summary and not several:
        from host_tools.survey.latest import against_label

        aside = against_label(recorded.latest, label, in_series)
    output.finish(title_of(files), notes, aside)


def _share_isc_with_state(settings: dict[str, Any], state: Path, notices: "Notices") -> None:
    from host_tools.runtime import isc_stc

    module = settings["module"]
    earlier_a = isc_stc.recall(state, notices.warn)
    if earlier_a and not module["isc_stc_a"]:
        module["isc_stc_a"] = earlier_a
        notices.note(f"Isc at STC is {earlier_a:.3g} A, as in an earlier run; --isc-stc sets it.")
    isc_stc.remember(state, module["isc_stc_a"])


def _inference(isc_stc_a: float | None, several_modules: bool) -> str:
    """What the firmware took for Isc at STC, having been told none."""
    if several_modules:
        return "Several modules have no one Isc at STC, so no sweep was checked for low light."
    if isc_stc_a is None:
        return (
            "Isc at STC cannot be inferred from so few good sweeps, so none was checked for low "
            "light; --isc-stc sets it."
        )
    return f"Isc at STC inferred as {isc_stc_a:.3g} A, as a board would; --isc-stc sets it."


def _steps(
    recorded: "RecordedSweeps",
    temp_c: float | None,
    resistor: options.Resistor,
    output: "Output",
    notices: "Notices",
    online: bool,
) -> "Iterator[Step]":
    from host_tools.runtime.guest.driver import STATUS
    from host_tools.runtime.recorded import add_resistor

    told = False
    for sweep in recorded:
        name = os.path.basename(sweep.file)
        if sweep.temp_c is None:
            sweep.temp_c = temp_c
        elif temp_c not in (None, sweep.temp_c) and not told:
            told = True
            notices.note(f"{name} has its own temperature; --temp is only for sweeps with none.")
        if added_ohm := resistor.ohm_at(sweep.time):
            add_resistor(sweep, added_ohm)
        output.expect(sweep, name)
        yield sweep
    if resistor.ohm and not resistor.used:
        notices.alert("no sweep is dated at or after --add-from, so nothing was added")
    if online:
        yield STATUS
