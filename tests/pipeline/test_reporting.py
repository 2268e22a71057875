"""The report and the figure settings, through whole runs."""

import json

import pytest
from pipeline.checkout import Checkout, scripted
from report.reading import Page


def stamps(project, *names):
    return [(project.folder / name).stat().st_mtime_ns for name in names]


def test_new_settings_only_redraw(tmp_path):
    project = Checkout(tmp_path)
    report, outputs = project.folder / "report.html", ("patch.nc", "figures/patch.png")
    project.write(patch=scripted([2]))
    project("run")
    dataset, figure = stamps(project, *outputs)
    project.write(patch=scripted([2], figure={"labels": {"R": "fecundity"}}))
    assert "figure to redraw" in project("run")
    assert project.summary["computed"] == 0 and "fecundity" in Page(report).text
    assert stamps(project, *outputs)[0] == dataset and stamps(project, *outputs)[1] > figure


@pytest.mark.slow
def test_the_report_follows_failures_and_the_title_and_otherwise_keeps_its_bytes(tmp_path):
    project = Checkout(tmp_path)
    report = project.folder / "report.html"
    project.write(patch=scripted([2, 3]))
    project.set_faults({"3": "raise"})
    project("run", status=1)
    assert "3 failed ZeroDivisionError: on purpose" in Page(report).text
    project.set_faults({})
    project("run")
    assert "on purpose" not in Page(report).text and "solver time" in Page(report).text
    first, written = report.read_bytes(), stamps(project, "report.html")
    project("run")
    assert stamps(project, "report.html") == written
    for path in (report, *project.folder.glob("work/*/section.json")):
        path.unlink()
        project("run")
        assert report.read_bytes() == first
    figure = stamps(project, "figures/patch.png")
    campaign = json.loads(project.campaign.read_text())
    project.campaign.write_text(json.dumps(campaign | {"title": "Patches"}))
    project("run")
    assert b"<h1>Patches" in report.read_bytes() and stamps(project, "figures/patch.png") == figure


@pytest.mark.slow
def test_snakemakes_own_report_has_captions_that_stay_text(tmp_path):
    project = Checkout(tmp_path)
    project.write(patch=scripted([2], title="{a} *b* <i> `c`_\n\n.. raw:: html"))
    assert "Run the campaign first" in project("snakemake", "--report", "jobs.html", status=2)
    project("run")
    ours = (project.folder / "report.html").read_bytes()
    project("snakemake", "--report", "report.html")
    project("run", "--", "--report", "jobs.html")
    for name in ("report.html", "jobs.html"):
        assert "<p>{a} *b* &lt;i&gt; `c`_ .. raw:: html. The" in (tmp_path / name).read_text()
    project("snakemake", "--report", str(project.folder / "report.html"), status=2)
    assert (project.folder / "report.html").read_bytes() == ours
