"""`python -m tests.views.screenshot RUN` takes docs/images/report.png from that run's report."""

import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.views.browser import launch_options
from tests.views.runs import ROOT


def take(run, picture):
    """From the top of the page to the end of the table of commands, with the first bug open."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options()).new_page(
            viewport={"width": 1240, "height": 800}
        )
        page.goto((run.resolve() / "report.html").as_uri())
        page.locator(".finding > summary").first.click()
        # The picture is published, and the run's folder is of no interest.
        page.locator(".replay code, .command").evaluate_all(
            r"all => all.map(c => c.textContent = c.textContent.replace(/\S*\/(?=cases\/|faulty\/)/g, ''))"
        )
        box = page.locator("#commands").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1240, "height": box["y"] + box["height"] + 16}
        page.screenshot(path=picture, full_page=True, clip=clip)
    # A palette makes the file a third of the size.
    Image.open(picture).convert("RGB").quantize(256, dither=Image.Dither.NONE).save(picture, optimize=True)


if __name__ == "__main__":
    take(Path(sys.argv[1]), ROOT / "docs/images/report.png")
