"""Draw a study's figure, and record which code drew it."""

from __future__ import annotations

from pathlib import Path

from ecosweep.figures.draw import draw_files
from ecosweep.pipeline.outputs import record_step
from ecosweep.pipeline.plan import drawing_record


def draw_study(study_file: Path, netcdf: Path, *pictures: Path) -> None:
    draw_files(netcdf, *pictures)
    record_step(drawing_record(study_file), "draw", pictures)
