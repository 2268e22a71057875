"""Draw a study's figure, and record which code drew it."""

from __future__ import annotations

from pathlib import Path

from ecosweep.figures.draw import draw_files
from ecosweep.pipeline.outputs import record_step
from ecosweep.pipeline.plan import drawing_record
from ecosweep.store.files import read_json


def draw_study(plan_file: Path, study_file: Path, netcdf: Path, *pictures: Path) -> None:
    settings = read_json(plan_file)["studies"][netcdf.stem].get("figure", {})
    draw_files(netcdf, *pictures, settings=settings)
    record_step(drawing_record(study_file), "draw", pictures, figure=settings)
