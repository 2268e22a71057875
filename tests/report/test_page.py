import subprocess
import sys

from report.reading import Page
from report.trial import MARKUP, written_report


def test_the_page_is_whole_and_users_text_stays_text(tmp_path):
    report = written_report(tmp_path)
    page = Page(report)
    assert not {"script", "link", "b"} & set(page.tags) and page.tags.count("img") == 1
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert f"kernel: {MARKUP}" in page.text and 'speed ("><b>km)' in page.text
    assert "invalid student_t needs scale > 0" in page.text and "2 ok 2 invalid" in page.text
    assert "not recorded" in page.text and tmp_path.name not in report.read_text()


def test_the_job_that_writes_it_imports_no_numerical_library():
    code = "import sys, ecosweep.pipeline.reporting; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "jinja2" in modules and not {"numpy", "pydantic"} & set(modules)
