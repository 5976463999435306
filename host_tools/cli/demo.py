"""`ivtracer demo`: the whole chain, on the virtual bench."""

import os
import signal
import sys
import tempfile
from pathlib import Path
from typing import Annotated

from host_tools import outputs
from host_tools.cli import options

DEFAULT_REPORT = "ivtracer-demo.html"


def demo(
    report: Annotated[
        Path | None,
        options.option(
            "--report", "FILE", f"Where to write the report. Default: {DEFAULT_REPORT}."
        ),
    ] = None,
) -> None:
    """Watch the firmware catch a failing solder joint in a simulated module."""
    if report is None:
        folder = "." if os.access(".", os.W_OK) else tempfile.mkdtemp(prefix="ivtracer-")
        report = Path(folder, DEFAULT_REPORT)
    outputs.check((outputs.REPORT, report))

    from host_tools.runtime import demo as story

    # Unwind, so that the broker ends with the demo.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    story.play(report)
