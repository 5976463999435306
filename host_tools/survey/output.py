"""A survey as JSON, as CSV, and in words and tables for the terminal and the report alike."""

import csv
from collections import Counter
from collections.abc import Sequence
from typing import IO, Any

import orjson

from host_tools.outputs.kinds import SURVEY_COLUMNS
from host_tools.report.spreadsheet import as_text
from host_tools.report.tables import NOTHING, Table, number
from host_tools.report.verdict import Verdict, count, listing
from host_tools.survey.findings import Finding
from host_tools.survey.judge import Row, Survey
from ivtracer.link.flag_advice import URGENCIES

_HOW_TO_TELL = "For sweeps at known conditions, as from a flasher, give --irradiance and --temp."
_UNSEEN = "No sweep shows an open bypass diode or bad insulation."


def _rounded(value: float | None, scale: float = 1) -> float | None:
    return None if value is None else round(scale * value, 2)


def _valid(text: str) -> str:
    """A file's name need not be Unicode, but JSON and CSV must."""
    return text.encode(errors="replace").decode()


def record(row: Row) -> dict[str, Any]:
    """The object that `--json` prints for a module."""
    sweep = row.sweep
    return {
        "type": "module",
        "name": _valid(row.module.name),
        "file": _valid(sweep.file),
        "sweeps": row.module.sweeps,
        "time": sweep.time,
        "temp_c": sweep.temp_c,
        "irradiance_w_m2": sweep.irradiance_w_m2,
        "reason": sweep.reason,
        "curve": sweep.curve,
        "rs_ohm": sweep.rs_ohm,
        "rs_slope_ohm": sweep.rs_slope_ohm,
        "steps": row.steps,
        "kind": row.kind,
        "against": row.against,
        "loss_pct": _rounded(row.loss, 100),
        "findings": [finding.flag for finding in row.findings],
        "details": [
            {
                "flag": finding.flag,
                "against": finding.against,
                "cost_pct": _rounded(finding.cost, 100),
                "cost_w": _rounded(row.cost_w(finding)),
                "evidence": finding.evidence,
                "urgency": finding.urgency,
                "advice": finding.inspect,
            }
            for finding in row.findings
        ],
        "unjudged": row.unjudged,
        "blind_to": row.blind_to,
    }


def write_json(survey: Survey, out: IO[str]) -> None:
    for row in survey.rows:
        out.write(orjson.dumps(record(row)).decode() + "\n")


def write_csv(survey: Survey, out: IO[str]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(SURVEY_COLUMNS)
    for row in survey.rows:
        cells = record(row) | row.sweep.curve
        cells["name"], cells["file"] = as_text(cells["name"]), as_text(cells["file"])
        cells["findings"] = " ".join(cells["findings"])
        cells["costs"] = ", ".join(f"{f.flag} {cost(row, f)}" for f in row.findings)
        cells["evidence"] = " ".join(finding.evidence for finding in row.findings)
        cells["advice"] = " ".join(finding.advice for finding in row.findings)
        writer.writerow(cells[column] for column in SURVEY_COLUMNS)


def cost(row: Row, finding: Finding) -> str:
    """As in "5.2% (13 W)"."""
    if finding.cost is None:
        return NOTHING
    watts = row.cost_w(finding)
    if watts is None:
        return f"{finding.cost:.1%}"
    return f"{finding.cost:.1%} ({watts:{'.0f' if watts >= 10 else '.2g'}} W)"


def verdict(survey: Survey) -> Verdict:
    rows = survey.rows
    flagged = [row for row in rows if row.findings]
    unjudged = sum(bool(row.unjudged and not row.findings) for row in rows)
    details = [f"{count(unjudged, 'module')} could not be judged."] if unjudged else []
    if flagged:
        flags = Counter(finding.flag for row in flagged for finding in row.findings)
        tally = listing(f"{flag} in {modules:,}" for flag, modules in flags.most_common())
        headline = f"{len(flagged):,} of {count(len(rows), 'module')} "
        headline += "has a finding." if len(flagged) == 1 else "have findings."
        return Verdict("bad", headline, [f"Found: {tally}.", *details])
    if unjudged == len(rows):
        why = Counter(row.unjudged for row in rows).most_common(1)[0][0]
        return Verdict("warn", "No module could be judged.", [f"The commonest reason: {why}."])
    headline = f"No fault found in {count(len(rows) - unjudged, 'module')}."
    checked = "Checked: series resistance, shunts, steps, the knee and lost substrings."
    return Verdict("warn" if unjudged else "good", headline, [*details, checked])


def limits(survey: Survey) -> list[str]:
    """What this survey cannot show."""
    is_blind = any(row.blind_to for row in survey.rows)
    return [*survey.limits, _UNSEEN, *([_HOW_TO_TELL] if is_blind else [])]


def modules(rows: Sequence[Row], title: str = "Modules, worst first") -> Table:
    has_kinds = any((row.kind or 1) > 1 for row in rows)
    cells = []
    for row in rows:
        sweep, curve = row.sweep, row.sweep.curve
        flags = ", ".join(finding.flag for finding in row.findings)
        cells.append(
            [
                row.module.name,
                *([str(row.kind or NOTHING)] if has_kinds else []),
                NOTHING if row.loss is None else f"{row.loss:z.1%}",
                number(sweep.rs_ohm, "#.3g"),
                number(sweep.rs_slope_ohm, "#.3g"),
                number(curve["fill_factor"], ".3f"),
                number(curve["voc_v"], "#.4g"),
                str(row.steps),
                flags or (f"not judged: {row.unjudged}" if row.unjudged else "none"),
            ]
        )
    header = ["Module", *(["Kind"] if has_kinds else []), "Loss", "Rs, Ω", "By slope", "FF"]
    header += ["Voc, V", "Steps", "Findings"]
    return Table(title, header, cells, tuple(range(1, len(header) - 1)))


def findings(rows: Sequence[Row], title: str = "Findings") -> Table:
    cells = [
        ["" if index else row.module.name, finding.flag, cost(row, finding), finding.evidence]
        for row in rows
        for index, finding in enumerate(row.findings)
    ]
    return Table(title, ["Module", "Finding", "Cost", "What shows it"], cells, (2,))


def advice(survey: Survey) -> Table:
    """Each piece of advice once, the most urgent first."""
    modules = Counter(
        (URGENCIES.index(finding.urgency), finding.flag, finding.advice)
        for row in survey.rows
        for finding in row.findings
    )
    cells = [[flag, f"{modules[rank, flag, text]:,}", text] for rank, flag, text in sorted(modules)]
    return Table("What to do", ["Finding", "Modules", "Advice"], cells, (1,))
