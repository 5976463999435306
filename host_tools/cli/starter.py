"""`ivtracer starter`: the starter rig's parts and board file, for one's own panel."""

import json
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from host_tools import outputs
from host_tools.cli.options import JsonOption, option
from host_tools.errors import UserError
from host_tools.starter import Design, board_file, design, shopping
from host_tools.starter.board import board_text
from host_tools.starter.netlist import parts, with_unit


class Chip(StrEnum):
    pico = "pico"
    esp32 = "esp32"


def _is_as_calculated(file: outputs.Excerpt) -> bool:
    """A board file is unedited if the calculator gives it again for the panel that it names."""
    try:
        found = json.loads(file.start)
        chosen = design(found["panel"]["voc_v"], found["panel"]["isc_a"])
    except (UserError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return False
    return file.is_whole and any(found == board_file(chosen, chip.value) for chip in Chip)


BOARD_FILE = outputs.Kind(
    option="--out",
    format="JSON",
    suffixes=(".json",),
    is_ours=_is_as_calculated,
    refusal="is not a starter rig's board file as ivtracer wrote it: give another name",
    needs_suffix=True,  # by which --board knows a file
)


def starter(
    voc: Annotated[float, option("--voc", "V", "The open-circuit voltage on the panel's label.")],
    isc: Annotated[float, option("--isc", "A", "The short-circuit current on the panel's label.")],
    chip: Annotated[
        Chip, typer.Option(help="Any Raspberry Pi Pico, or an ESP32-DevKitC.")
    ] = Chip.pico,
    out: Annotated[
        Path | None, option("--out", "FILE", "Write the board file, for deploy and simulate.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Choose the starter rig's parts for your panel, and write its board file."""
    # The board file keeps five digits of each, and must follow from those.
    chosen = design(float(f"{voc:.5g}"), float(f"{isc:.5g}"))
    board = board_file(chosen, chip.value)
    if out:
        outputs.write(BOARD_FILE, out, board_text(board))
    if as_json:
        listed = [asdict(part) for part in parts(chosen, chip.value)]
        print(json.dumps({**asdict(chosen), "parts": listed, "board": board}))
        return
    _print_parts(chosen, chip.value)
    if out:
        print(f"Wrote {out}. Give it to deploy or simulate as --board.")
    else:
        print("Add --out FILE.json to write the board file for these parts.")


def _print_parts(chosen: Design, chip: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    print(f"The starter rig for a panel of {chosen.voc_v:g} V and {chosen.isc_a:g} A")
    table = Table(*shopping.HEADINGS, box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)
    table.columns[-1].justify = "right"
    for row in shopping.rows(parts(chosen, chip)):
        table.add_row(*row)
    Console(highlight=False).print(table)
    print(
        f"It bears {chosen.max_v:.1f} V and {chosen.max_a:.3g} A. "
        f"In full sun C1 charges in about {1000 * chosen.charge_s:.0f} ms.\n"
        f"For the checks: {with_unit(chosen.battery_ohm, 'Ω')} (1 W) in series with a 9 V battery, "
        f"and {with_unit(chosen.known_ohm, 'Ω')} (1%, 3 W) as the known resistor."
    )
