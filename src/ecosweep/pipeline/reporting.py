"""``report.html``: when it is out of date, and the job that joins the studies' sections into it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ecosweep.pipeline.outputs import is_current, record_step
from ecosweep.pipeline.plan import WORK, Plan, read_plan
from ecosweep.report.page import write_page
from ecosweep.store.files import read_json

REPORT = "report.html"
_RECORD = WORK / "reported.json"


def section_file(study_file: Path) -> Path:
    return study_file.with_name("section.json")


def heading_file(plan_file: Path) -> Path:
    """What the report says of the campaign as a whole, frozen like the rest of the plan."""
    return plan_file.with_name("heading.json")


def report_is_current(plan: Plan, heading: dict[str, Any], folder: Path) -> bool:
    if any(study.draw for study in plan.studies.values()):
        return False
    return is_current(folder / _RECORD, "report", [folder / REPORT], of=_sources(plan, heading))


def write_report(plan_file: Path, report: Path) -> None:
    plan, heading = read_plan(plan_file), read_json(heading_file(plan_file))
    files = [section_file(Path(study.file)) for study in plan.studies.values()]
    write_page(report, heading, [json.loads(file.read_bytes()) for file in files])
    record_step(_RECORD, "report", [report], of=_sources(plan, heading))


def _sources(plan: Plan, heading: dict[str, Any]) -> list[object]:
    """A run may have redrawn a study and stopped before its report."""
    return [
        heading,
        *([study.folder, study.figure] for study in plan.studies.values()),
    ]
