"""Find, check and choose the board file that goes on a board."""

import json
from pathlib import Path
from typing import Any

from host_tools.deploy import chips
from host_tools.deploy.chips import Chip
from host_tools.deploy.image import encode
from host_tools.errors import UserError
from host_tools.paths import BOARDS
from ivtracer.config import board as board_file
from ivtracer.link.messages import printable

Layout = dict[str, Any]

# Generous: the board gets the file without its indentation, and as UTF-8.
_MAX_FILE_BYTES = 8 * board_file.MAX_BYTES


def known() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(BOARDS.glob("*/board.json"))}


def read_board(board: str) -> Layout:
    """The board file of a board by its name, or from a .json file of the user's own."""
    names = known()
    if board not in names and not board.lower().endswith(".json"):
        raise UserError(f"--board must be one of {', '.join(names)}, or a board.json file")
    path = names.get(board, Path(board))
    try:
        with path.open("rb") as file:
            text = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(text) > _MAX_FILE_BYTES:
        raise UserError(f"{path} is too large for a board file")
    layout = _checked(text, str(path))
    chip = chips.declared(layout)
    if chip and (problem := chips.mismatch(layout, chip)):
        raise UserError(f"{path} does not suit an {chip.title}: {printable(problem)}")
    return layout


def choose(asked: str | None, installed: bytes | None, chip: Chip | None) -> tuple[Layout, bool]:
    """The board file that `chip` will run, and whether it has to be copied.

    That is the one asked for, or else the one installed, or else the chip's own.
    """
    if asked == "starter" and chip and chip.name == chips.ESP32.name:
        asked = "starter_esp32"
    if asked is None and installed:
        source = "the board's own board.json"
        layout = _checked(installed, source, ". Give a new one with --board")
    else:
        name = asked or (chip.pin_map if chip else "pico_w")
        if name is None:
            assert chip
            raise UserError(
                f"there is no pin map for an {printable(chip.title)}: give your own with --board"
            )
        source, layout = f"--board {name}", read_board(name)
    if chip and (problem := chips.mismatch(layout, chip)):
        raise UserError(
            printable(f"the board is an {chip.title}, which {source} does not suit: {problem}", 400)
            + _advice(layout, chip)
        )
    return layout, asked is not None or not installed


def describe(layout: Layout) -> str:
    """The name of a board file, and the panel whose parts it assumes."""
    name, panel = printable(layout.get("name", "custom")), layout.get("panel")
    if not isinstance(panel, dict):
        return name
    return printable(f"{name} (parts for {panel.get('voc_v')} V and {panel.get('isc_a')} A)")


def _advice(layout: Layout, chip: Chip) -> str:
    if "panel" in layout:
        return ". `ivtracer starter --chip` writes the file for a Pico or an ESP32"
    return f". The junction-box board's pin map for it is {chip.pin_map}" if chip.pin_map else ""


def _checked(text: bytes, source: str, advice: str = "") -> Layout:
    try:
        layout = json.loads(text, parse_float=_number)
    except UnicodeDecodeError:
        raise UserError(f"{source} is not UTF-8 text: save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise UserError(f"{source} is not valid JSON: {error}{advice}") from None
    try:
        board_file.check(board_file.read(encode(layout)))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{source}: {printable(error)}{advice}") from None
    return dict(layout)


def _number(text: str) -> float:
    """Some tools write GPIO 12 as 12.0, which MicroPython's Pin would not take."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 1e9 else number
