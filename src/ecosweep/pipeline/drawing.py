"""Draw a study's figures, write its section of the report, and record what they were made from.

The section is made here because this job has already paid for importing xarray.
"""

from __future__ import annotations

from pathlib import Path

from ecosweep.figures.draw import draw_files
from ecosweep.pipeline.outputs import further_pictures, record_step
from ecosweep.pipeline.plan import collation_record, drawing_record, read_plan
from ecosweep.pipeline.reporting import section_file
from ecosweep.report.section import section_of
from ecosweep.store.files import read_json, write_json


def draw_study(plan_file: Path, study_file: Path, netcdf: Path, *pictures: Path) -> None:
    settings = read_plan(plan_file).studies[netcdf.stem].figure
    draw_files(netcdf, *pictures, settings=settings)
    seconds = read_json(collation_record(study_file)).get("seconds", 0)
    write_json(section_file(study_file), section_of(netcdf, settings, seconds))
    beside = [section_file(study_file), *further_pictures(Path(), netcdf.stem)]
    record_step(drawing_record(study_file), "draw", pictures, beside, figure=settings)
