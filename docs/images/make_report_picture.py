"""Makes the README's picture from the demo's flight report. Needs Playwright and Chromium.

firepatrol demo --out demo && python docs/images/make_report_picture.py demo/flight/report.html
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

WIDTH, SHARE_FLOWN = 1440, 0.72

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": WIDTH, "height": 880})
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.fill("#time", str(round(SHARE_FLOWN * int(page.get_attribute("#time", "max")))))
    page.locator("#time").blur()
    explorer = page.locator("#explorer").bounding_box()
    shown = {"x": 0, "y": 0, "width": WIDTH, "height": explorer["y"] + explorer["height"] + 13}
    picture = Image.open(io.BytesIO(page.screenshot(clip=shown, full_page=True)))
picture.convert("RGB").save(Path(__file__).with_name("report.png"), optimize=True)
