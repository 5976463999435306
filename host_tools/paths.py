"""Where the files that get flashed are, in a checkout and in an installed wheel."""

import os
from pathlib import Path

import ivtracer

_HOST_TOOLS = Path(__file__).resolve().parent
_BUNDLED = _HOST_TOOLS / "bundled"
_ROOT = _BUNDLED if _BUNDLED.is_dir() else _HOST_TOOLS.parent

FIRMWARE_PACKAGE = Path(ivtracer.__file__).resolve().parent
FIRMWARE_MAIN = _ROOT / "firmware" / "main.py"
BOARDS = _ROOT / "boards"
# Where a board can have the package. Any but the first could shadow it, so deploy removes them.
PACKAGE_PATHS = tuple(form.format("ivtracer") for form in ("{}", "{}.py", "{}.mpy", "lib/{}"))
# Development only: real ulab and the RP2040 emulator, and the public reference data.
NODE_MODULES = _ROOT / ".tools" / "node_modules"
SHARED = Path(os.environ.get("IVTRACER_SHARED", _ROOT.parent / "shared"))
