"""Files that the user names as output. Only what ivtracer wrote as the same kind is replaced.

A command calls `check` before its work and `write` after it. A new kind of output is a `Kind`.
"""

from host_tools.outputs.kinds import REPLY, REPORT, SURVEY_TABLE, Excerpt, Kind
from host_tools.outputs.rule import check, leave_out, write

__all__ = ["REPLY", "REPORT", "SURVEY_TABLE", "Excerpt", "Kind", "check", "leave_out", "write"]
