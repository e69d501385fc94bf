"""report.html in headless Chromium."""

import shlex
import shutil

import pytest
from playwright.sync_api import expect

from cts.case.files import load
from cts.reporting.storage import load_case, load_results
from tests.views import runs
from tests.views.runs import cts, driver, failing, finding, record, run, write

FINDINGS, TESTS = "#findings .finding:visible", "#tests tbody tr"


def first_finding(folder, driver="second"):
    return next(each for each in load_results(folder).findings if each.driver == driver)


def cell(page, section, row, column):
    table = page.locator(f"#{section} table").first
    position = table.locator("thead th").all_inner_texts().index(column)
    return table.locator("tr", has=page.locator(f"th:text-is('{row}')")).locator("th, td").nth(position)


def test_a_real_run_opens_with_the_verdicts(visit, real_run):
    page = visit(real_run)
    expect(page.locator("h1")).to_contain_text("2 unexpected bugs on first, second")
    verdicts = ["✖ Does not conform"] * 2 + ["✓ No bug found"]
    expect(page.locator(".subjects .verdict")).to_have_text(verdicts)
    expect(page.locator("#verdict")).to_contain_text("not Khronos certification")
    expect(cell(page, "commands", "vkCmdFillMemoryKHR", "second")).to_have_text("∅ Unsupported 1 test")
    expect(cell(page, "commands", "vkCmdFillBuffer", "first")).to_have_text("not run")
    expect(cell(page, "commands", "vkCmdFillBuffer", "validation layer")).to_contain_text("✓ Pass")
    expect(cell(page, "formats", "R8_UINT", "first")).to_contain_text("✖ Fail")
    expect(page.locator("#vuids .figures")).to_contain_text("1 reported")


def test_filters_narrow_the_findings(visit, real_run):
    page = visit(real_run)
    form = page.locator("#findings form")
    form.get_by_label("Driver").select_option("first")
    expect(page.locator(FINDINGS).locator(".whose")).to_have_text(["first"])
    expect(form.locator("output")).to_have_text("1 of 2")
    page.reload()
    expect(page.locator(FINDINGS)).to_have_count(1)
    for label, value in ("Status", "Warning"), ("Command", "vkCmdFillBuffer"):
        form.get_by_role("button", name="Clear").click()
        expect(page.locator(FINDINGS)).to_have_count(2)
        form.get_by_label(label).select_option(label=value)
        expect(page.locator(FINDINGS)).to_have_count(0)
    form.get_by_role("button", name="Clear").click()
    form.get_by_label("Search").fill("r8_uint Second")
    expect(page.locator(FINDINGS).locator(".whose")).to_have_text(["second"])


def test_a_cell_leads_to_its_findings_or_tests(visit, real_run):
    page = visit(real_run)
    cell(page, "commands", "vkCmdFillMemoryKHR", "second").click()
    expect(page.locator(TESTS)).to_contain_text(["unsupported:"])
    expect(page.locator(TESTS)).to_have_count(1)
    cell(page, "formats", "R8_UINT", "first").click()
    expect(page.locator(FINDINGS).locator(".whose")).to_have_text(["first"])
    # A link shows its finding even when a filter hides it.
    page.locator("#tests").get_by_role("button", name="Clear").click()
    page.locator(TESTS, has_text="R8_UINT-second").get_by_role("link").first.click()
    expect(page.locator(f"#finding-{first_finding(real_run).id} .replay")).to_be_visible()


def test_a_finding_has_its_pictures_and_a_command_that_replays_it(visit, real_run, tmp_path):
    shown = first_finding(real_run)
    page = visit(real_run, f"#finding-{shown.id}")
    card = page.locator(".finding[open]")
    expect(card).to_contain_text("points at the model or the specification")
    expect(card).to_contain_text("vkCmdClearColorImage(")
    expect(card.locator("img")).to_have_count(3)
    for picture in card.locator("img").all():
        assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0

    card.get_by_role("button", name="Copy").click()
    expect(card.get_by_role("button")).to_have_text("Copied")
    program, *arguments = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    replayed = cts(*arguments, cwd=tmp_path)
    assert (program, replayed.returncode) == ("cts", 1), replayed.stderr
    assert shown.summary in replayed.stdout


def test_the_file_alone_is_enough(visit, real_run, tmp_path):
    shutil.copy(real_run / "report.html", tmp_path)
    shown = first_finding(real_run)
    page = visit(tmp_path, f"#finding-{shown.id}")
    with page.expect_download() as download:
        page.locator(".finding[open]").get_by_role("link", name="download").click()
    assert load(download.value.path()) == load_case(real_run, shown)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_every_status_is_legible_on_a_phone(visit, tmp_path, scheme):
    words = {"fill_buffer": "pass", "update_buffer": "unsupported", "copy_buffer": "error"}
    findings = [
        finding("aaaa", command="vkCmdClearAttachments"),
        finding("bbbb", command="vkCmdClearColorImage", known="old-bug"),
        finding("cccc", command="vkCmdFillMemoryKHR", severity="warn"),
    ]
    page = visit(write(tmp_path, run([record(*pair) for pair in words.items()], findings)))
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (luminance(page.evaluate("getComputedStyle(document.body).backgroundColor")) < 0.5) == (
        scheme == "dark"
    )

    cells = page.locator("#commands td").evaluate_all(
        """cells => cells.map(cell => [
            cell.querySelector(".badge").innerText,
            getComputedStyle(cell.querySelector(".badge")).color,
            getComputedStyle(cell.matches(".unsupported") ? cell.closest(".scroll") : cell).backgroundColor,
        ])"""
    )
    assert len({text[0] for text, _, _ in cells}) == len(cells) == 6
    for text, ink, back in cells:
        darker, lighter = sorted((luminance(ink), luminance(back)))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, text


def luminance(color):
    """Of "rgb(1, 2, 3)", as WCAG defines it."""
    values = [int(part) / 255 for part in color.removeprefix("rgb(").removesuffix(")").split(",")]
    linear = [value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in values]
    return sum(weight * value for weight, value in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


@pytest.mark.parametrize("name", [runs.AWKWARD_NAMES[0], " ".join(runs.AWKWARD_NAMES)])
def test_a_name_stays_text(visit, tmp_path, name):
    page = visit(write(tmp_path, runs.named(name)))
    expect(page.locator(".subjects h2")).to_have_text(name)
    expect(page.locator("img, a[href^=javascript]")).to_have_count(0)
    expect(page.locator("script")).to_have_count(2)
    page.locator(".subjects").get_by_role("link", name="2 tests").click()
    expect(page.locator("#tests").get_by_label("Driver")).to_have_value(name)
    expect(page.locator(TESTS)).to_contain_text([name] * 3)


def test_what_is_new_comes_first_and_can_be_filtered(visit, tmp_path):
    old = write(tmp_path / "old", failing("aaaa"))
    tests = [record("fill_buffer", "fail", findings=["aaaa", "bbbb"])]
    new = run(tests, [finding("aaaa"), finding("bbbb")], [driver(version="2.0")], day=2, baseline=str(old))
    page = visit(write(tmp_path / "new", new))
    expect(page.locator("h1")).to_contain_text("2 unexpected bugs on gpu: 1 new since the baseline")
    expect(page.locator(FINDINGS).locator(".id")).to_have_text(["bbbb", "aaaa"])
    expect(page.locator(FINDINGS).locator(".tag")).to_have_text(["new"])
    expect(page.locator("#baseline")).to_contain_text("gpu 1.0 → gpu 2.0")
    page.get_by_label("Age").select_option("new")
    expect(page.locator(FINDINGS)).to_have_id("finding-bbbb")


def test_ten_thousand_tests_and_five_hundred_findings(visit, tmp_path):
    page = visit(write(tmp_path, runs.large()))
    expect(page.locator("#findings output")).to_have_text("500 of 500")
    page.locator("#findings select[name=subject]").select_option("gpu2")
    expect(page.locator(FINDINGS)).to_have_count(125)
    expect(page.locator(TESTS)).to_have_count(25)
    page.locator("#tests .more").click()
    expect(page.locator(TESTS)).to_have_count(275)
    page.locator("#tests select[name=status]").select_option("pass")
    expect(page.locator("#tests output")).to_have_text("9,500 of 10,000")
    page.locator("#tests input").fill("size9999x")
    expect(page.locator(TESTS)).to_have_count(1)
    expect(page.locator("#tests .more")).to_be_hidden()


def test_the_trend_leads_to_a_finding(visit, tmp_path):
    write(tmp_path / "<b>#1 ?", failing("aaaa"))
    write(tmp_path / "second", run(day=2))
    assert cts("report", tmp_path).returncode == 0
    page = visit(tmp_path)
    row = page.locator("#histories tbody tr")
    expect(row.locator("td").nth(1)).to_contain_text("2026-01-01")
    expect(row.locator("td").last).to_contain_text("not seen")
    row.get_by_role("link", name="wrote wrong bytes").click()
    expect(page.locator("#finding-aaaa .replay")).to_be_visible()
