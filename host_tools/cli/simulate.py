"""`ivtracer simulate`: the firmware sweeping a simulated module, on a virtual clock."""

import math
import os
import time
from collections.abc import Iterator
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from host_tools import outputs
from host_tools.bench import FAULTS
from host_tools.cli import options
from host_tools.cli.options import option
from host_tools.errors import UserError

if TYPE_CHECKING:
    from host_tools.bench import Bench
    from host_tools.report.notices import Notices
    from host_tools.report.output import Output
    from host_tools.runtime.simulation import Simulation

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
        str | None,
        option("--board", "NAME", "pico_w (the default), esp32, starter... or a board file."),
    ] = None,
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
    live: Annotated[
        bool, option("--live", None, "Stay up in real time, on a serial port and on --mqtt.")
    ] = False,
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
    if live:
        _check_live(sweeps or days)
    if live and board is None and state and (state / "board.json").is_file():
        board = str(state / "board.json")
    board = board or "pico_w"
    layout = read_board(board)
    load_name = load and load.value
    if live:
        settings = options.load_config(config or _config_in(state), {"sweep.load": load_name})
    else:
        settings = options.run_config(config, mqtt, {"sweep.load": load_name})
    board_file = None if board in known() else Path(board)
    outputs.check((outputs.REPORT, report), inputs=[config, board_file, state])
    firmware.prepare_state(state)

    from host_tools.bench import Bench
    from host_tools.runtime import simulation

    conditions = (1000 if irradiance is None else irradiance, 25 if temp is None else temp)
    wired = board if board in known() else layout
    sound_bench = partial(Bench, wired, settings["sweep"]["load"], module, *conditions, seed=seed)
    bench = sound_bench()
    if load and load.value != bench.load:
        raise UserError(f"--load {load.value}: this board has only the {bench.load} load")
    output = Output(as_json, report, live=True)
    with output.notices() as notices:
        resumed_time = simulation.resume_time(state, notices.warn)
        if start_time is None:
            start_time = max(resumed_time, int(time.time())) if live else resumed_time
        run = simulation.Simulation(bench, start_time, resistor.ohm_at, irradiance, temp)
        run.label_module(settings)
        interval_s = settings["schedule"]["interval_s"]
        length_s = days * simulation.DAY_S if days else (sweeps or 1) * interval_s
        if not 0 <= start_time <= simulation.LATEST_TIME - length_s:
            raise UserError("--start, --days and --sweeps must keep the run within 1970 to 2099")
        if live:
            from host_tools.cli import simulate_live
            from host_tools.deploy.folder import put
            from host_tools.runtime.live import flash

            with flash.mounted(state) as folder:
                simulate_live.configure(folder, run, config, mqtt, load_name)
                put(folder / flash.BOARD_FILE, layout)
                _inject(bench, fault)
                run = simulate_live.stay_up(
                    folder, run, sound_bench, runtime, mqtt, output, as_json
                )
        else:
            _inject(bench, fault)
            steps = _steps(run, sweeps, days, interval_s, output)
            watched = _with_progress(steps, run, length_s, notices)
            saw = output.expect if report else None
            job = firmware.Job(settings, watched, output.write, state, bench, start_time, saw)
            firmware.run(job, runtime is options.Runtime.micropython, notices.alert)
        if state:
            simulation.remember_time(state, run.next_time(interval_s))
    notes = [run.describe(runtime.label), *resistor.notes("in the junction box")]
    notes += [f"Injected: {name}. {FAULTS[faults.parse(name)[0]]}." for name in fault or ()]
    if not (days or live):
        notes.append(
            f"At {conditions[0]:g} W/m² and {conditions[1]:g} °C "
            f"its true Rs is {bench.true_rs_ohm:.4f} Ω."
        )
    if not live and output.summary and output.summary.faults:
        notes.append("With --live this board stays up, and you can run `ivtracer selftest` on it.")
    output.finish(f"Simulated {run.module_name}", notes)


def _check_live(has_end: object) -> None:
    if has_end:
        raise UserError("--live runs until it is stopped, so it takes no --sweeps or --days")
    if os.name != "posix":
        raise UserError("--live needs a pseudo-terminal, which Windows lacks: run it under WSL")


def _config_in(state: Path | None) -> Path | None:
    return state / "config.json" if state and (state / "config.json").exists() else None


def _inject(bench: "Bench", names: list[str] | None) -> None:
    for name in names or ():
        bench.inject(name)


def _steps(
    run: "Simulation", sweeps: int | None, days: int | None, interval_s: int, output: "Output"
) -> Iterator[str]:
    if days:
        return run.outdoors(days, interval_s, lambda: output.outcomes >= (sweeps or math.inf))
    return run.steady(sweeps or 1, interval_s)


def _with_progress(
    steps: Iterator[str], run: "Simulation", length_s: int, notices: "Notices"
) -> Iterator[str]:
    for step in steps:
        notices.progress("Simulating", run.time - run.start_time, length_s)
        yield step
