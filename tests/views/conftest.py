import pytest
from playwright.sync_api import sync_playwright

from tests.triage.support import faulty
from tests.views.browser import launch_options
from tests.views.runs import cts


@pytest.fixture(scope="session")
def real_run(tmp_path_factory):
    """Two drivers that get an R8_UINT clear wrong and lack a command, and one rule for the layer."""
    folder = tmp_path_factory.mktemp("real") / "it's a run"
    drivers = [faulty(folder.parent / name, "wide_uint_becomes_one") for name in ("first", "second")]
    drivers = [each.rename(each.with_name(f"{each.parents[1].name}_icd.json")) for each in drivers]
    tests = ["test_edge_values and -R8_UINT", "far_offsets and fill_memory", "FillBuffer-dstOffset-00025"]
    options = [*(f"--driver={each}" for each in drivers), "--no-known-issues", f"--report-dir={folder}"]
    result = cts("run", *options, "-k", " or ".join(tests))
    assert result.returncode == 1, result.stdout + result.stderr
    return folder


# Not for the session: while Playwright's event loop runs, no other test could start one.
@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(**launch_options())


@pytest.fixture(scope="package")
def context(browser):
    return browser.new_context(permissions=["clipboard-read", "clipboard-write"], offline=True)


@pytest.fixture
def visit(context):
    """Opens a report. It must load nothing else, raise no error and open no dialog."""
    page, complaints = context.new_page(), []
    page.on("pageerror", complaints.append)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))

    def on_request(request):
        if not request.url.startswith("data:") and not request.url.endswith("/report.html"):
            complaints.append(request.url)

    def open_report(folder, fragment=""):
        page.goto((folder / "report.html").as_uri() + fragment)
        return page

    page.on("request", on_request)
    yield open_report
    page.close()
    assert not complaints
