"""`ivtracer simulate`: the firmware sweeping a simulated module, on a virtual clock."""

import math
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from host_tools import outputs
from host_tools.bench import FAULTS
from host_tools.cli import options
from host_tools.cli.options import option
from host_tools.errors import UserError

_MOST_SWEEPS, _MOST_DAYS = 1_000_000, 18_000


class Load(StrEnum):
    mosfet = "mosfet"
    capacitor = "capacitor"


def _list_faults(wanted: bool) -> None:
    if wanted:
        width = max(map(len, FAULTS))
        print("\n".join(f"{name:<{width}}  {text}" for name, text in FAULTS.items()))
        raise typer.Exit


def simulate(
    board: Annotated[
        str, option("--board", "NAME", "pico_w, esp32, starter... or a board file of your own.")
    ] = "pico_w",
    load: Annotated[Load | None, option("--load", None, "Default: as configured.")] = None,
    module: Annotated[
        str | None,
        option("--module", "NAME", "A CEC module, or perc60, topcon144, hjt120 or poly72."),
    ] = None,
    irradiance: Annotated[
        float | None, option("--irradiance", "W_M2", "Default: 1000, or the weather's.")
    ] = None,
    temp: Annotated[
        float | None, option("--temp", "C", "Cell temperature. Default: 25, or the weather's.")
    ] = None,
    add_rs: options.AddRsOption = None,
    add_from: options.AddFromOption = None,
    sweeps: Annotated[int | None, option("--sweeps", "N", "Take N sweeps. Default: 1.")] = None,
    days: Annotated[int | None, option("--days", "N", "Run N days in typical weather.")] = None,
    start: Annotated[str | None, option("--start", "TIME", "Set the virtual clock.")] = None,
    fault: Annotated[
        list[str] | None, option("--fault", "NAME", "Inject a failure; NAME@DAY starts it later.")
    ] = None,
    list_faults: Annotated[
        bool, typer.Option("--list-faults", callback=_list_faults, help="List the failures.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed, the same noise.")] = 0,
    config: options.ConfigOption = None,
    as_json: options.JsonOption = False,
    report: options.ReportOption = None,
    runtime: options.RuntimeOption = options.Runtime.cpython,
    mqtt: options.MqttOption = None,
    state: options.StateOption = None,
) -> None:
    """Run the firmware against a simulated module and circuit."""
    from host_tools import runtime as firmware
    from host_tools.bench import faults
    from host_tools.deploy.pin_map import known, read_board
    from host_tools.report.output import Output

    options.check_range("--irradiance", irradiance, 0, 2000)
    options.check_range("--temp", temp, *options.TEMP_RANGE_C)
    options.check_range("--sweeps", sweeps, 1, _MOST_SWEEPS)
    options.check_range("--days", days, 1, _MOST_DAYS)
    resistor = options.Resistor.parse(add_rs, add_from)
    start_time = None if start is None else options.parse_time("--start", start)
    for name in fault or ():
        faults.parse(name)
    layout = read_board(board)
    settings = options.run_config(config, mqtt, {"sweep.load": load and load.value})
    board_file = None if board in known() else Path(board)
    outputs.check((outputs.REPORT, report), inputs=[config, board_file, state])
    firmware.prepare_state(state)

    from host_tools.bench import Bench
    from host_tools.runtime import simulation

    conditions = (1000 if irradiance is None else irradiance, 25 if temp is None else temp)
    wired = board if board in known() else layout
    bench = Bench(wired, settings["sweep"]["load"], module, *conditions, seed=seed)
    if load and load.value != bench.load:
        raise UserError(f"--load {load.value}: this board has only the {bench.load} load")
    output = Output(as_json, report, live=True)
    with output.notices() as notices:
        resumed_time = simulation.resume_time(state, notices.warn)
        start_time = resumed_time if start_time is None else start_time
        run = simulation.Simulation(bench, start_time, resistor.ohm_at, irradiance, temp)
        run.label_module(settings)
        for name in fault or ():
            bench.inject(name)
        interval_s = settings["schedule"]["interval_s"]
        length_s = days * simulation.DAY_S if days else (sweeps or 1) * interval_s
        if not 0 <= start_time <= simulation.LATEST_TIME - length_s:
            raise UserError("--start, --days and --sweeps must keep the run within 1970 to 2099")
        if days:
            steps = run.outdoors(days, interval_s, lambda: output.outcomes >= (sweeps or math.inf))
        else:
            steps = run.steady(sweeps or 1, interval_s)

        def watched() -> Iterator[str]:
            for step in steps:
                notices.progress("Simulating", run.time - start_time, length_s)
                yield step

        saw = output.expect if report else None
        job = firmware.Job(settings, watched(), output.write, state, bench, start_time, saw)
        firmware.run(job, runtime is options.Runtime.micropython, notices.alert)
        if state:
            simulation.remember_time(state, run.next_time(interval_s))
    notes = [run.describe(runtime.label), *resistor.notes("in the junction box")]
    notes += [f"Injected: {name}. {FAULTS[faults.parse(name)[0]]}." for name in fault or ()]
    if not days:
        notes.append(
            f"At {conditions[0]:g} W/m² and {conditions[1]:g} °C "
            f"its true Rs is {bench.true_rs_ohm:.4f} Ω."
        )
    output.finish(f"Simulated {run.module_name}", notes)
