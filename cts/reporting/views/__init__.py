"""The views of results.json, for people and for CI (docs/reports.md)."""

from pathlib import Path

from cts.reporting.results import Results
from cts.reporting.views.deqp import failures_csv, results_csv
from cts.reporting.views.junit import junit_xml
from cts.reporting.views.markdown import job_summary
from cts.reporting.views.overview import Overview, overview_of
from cts.reporting.views.page import PAGE, report_page
from cts.text import write_file


def write_views(folder: Path, results: Results) -> Overview:
    """Replaces the views in a run's folder, and returns what they show."""
    overview = overview_of(folder, results)
    texts = {
        PAGE: report_page(folder, overview),
        "junit.xml": junit_xml(results),
        "summary.md": job_summary(overview),
        "results.csv": results_csv(results),
        "failures.csv": failures_csv(results),
    }
    for name, text in texts.items():
        write_file(folder / name, text.encode())
    return overview
