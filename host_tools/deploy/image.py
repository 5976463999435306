"""The files that go on a board, by their path there."""

import hashlib
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import mpy_cross

from host_tools.deploy.chips import RP2040, Chip
from host_tools.deploy.shrink import Shrinker
from host_tools.errors import UserError
from host_tools.paths import FIRMWARE_MAIN, FIRMWARE_PACKAGE

Image = dict[str, bytes]

PACKAGE = "ivtracer"
# How the SHA-256 of every main.py that was ever deployed begins.
MAIN_DIGESTS = ("8984b93a95f848ce", "313c9cf4fac5e3d8")
NEVER_ON_A_BOARD = {"ivtracer/link/net/cpython.py"}
# Thumb code, and calls into that chip's boot ROM.
RP2040_ONLY = {"ivtracer/analysis/kernels/rom.py", "ivtracer/analysis/kernels/thumb.py"}
# Machine code is tied to one chip and one MicroPython version, so the board compiles it itself.
_MACHINE_CODE = re.compile(rb"^\s*@micropython\.(native|viper|asm_)", re.MULTILINE)


def sources() -> dict[str, Path]:
    found = {
        f"{PACKAGE}/{path.relative_to(FIRMWARE_PACKAGE).as_posix()}": path
        for path in sorted(FIRMWARE_PACKAGE.rglob("*.py"))
    }
    kept = {name: path for name, path in found.items() if name not in NEVER_ON_A_BOARD}
    return {**kept, "main.py": FIRMWARE_MAIN}


def is_released_main(text: bytes) -> bool:
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest().startswith(MAIN_DIGESTS)


def compile_firmware(files: dict[str, Path] | None = None) -> Image:
    """Plain bytecode, which every MicroPython from 1.19 on loads on any chip.

    It names no architecture, so one image serves Arm, Xtensa and RISC-V.
    """
    image = {}
    files = files or sources()
    shrinker = Shrinker(path.read_bytes() for path in files.values())
    with tempfile.TemporaryDirectory() as scratch:
        shrunk, compiled = Path(scratch, "shrunk.py"), Path(scratch, "compiled.mpy")
        for name, path in files.items():
            text = path.read_bytes()
            if name == "main.py" or _MACHINE_CODE.search(text):
                image[name] = text
                continue
            # For tracebacks a board keeps the source's name in RAM, where it has the module's
            # anyway. -O3 leaves out the line numbers, which would take 4 kB.
            module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            shrunk.write_text(shrinker.shrink(text), "utf-8")
            options = ("-O3", "-s", module, "-o", compiled, shrunk)
            process = mpy_cross.run(*options, stderr=subprocess.PIPE)
            complaint = process.communicate()[1].decode(errors="replace")
            if process.returncode:
                raise UserError(f"mpy-cross cannot compile {path}: {' '.join(complaint.split())}")
            image[name.removesuffix(".py") + ".mpy"] = compiled.read_bytes()
    return image


def for_chip(image: Image, chip: Chip | None) -> Image:
    """Without what only another chip can run. If the chip is not known, everything stays."""
    if chip is None or chip.name == RP2040.name:
        return image
    return {name: data for name, data in image.items() if _source(name) not in RP2040_ONLY}


def _source(name: str) -> str:
    return re.sub(r"\.mpy$", ".py", name)


def encode(document: dict[str, Any]) -> bytes:
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False).encode()
