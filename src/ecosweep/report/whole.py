"""A campaign's figures and report from its datasets, in one process and outside any run."""

from __future__ import annotations

from pathlib import Path

from ecosweep.campaign.load import Campaign
from ecosweep.figures.draw import draw_files
from ecosweep.report.page import heading_of, write_page
from ecosweep.report.section import section_of


def present(campaign: Campaign, folder: Path) -> None:
    """Write ``figures`` and ``report.html`` beside the datasets in ``folder``, with no cost."""
    sections = []
    for study in campaign.studies:
        netcdf, settings = folder / f"{study.name}.nc", study.figure
        pictures = [folder / "figures" / f"{study.name}.{kind}" for kind in ("png", "pdf")]
        draw_files(netcdf, *pictures, settings=settings)
        sections.append(section_of(netcdf, settings))
    write_page(folder / "report.html", heading_of(campaign), sections)
