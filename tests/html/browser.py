"""A page of pagelab's, open in headless Chromium."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, Dialog, Page, sync_playwright

LAPTOP = 1200
PHONE = 375


@contextmanager
def chromium() -> Iterator[Browser]:
    path = shutil.which("chromium") or sys.exit("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(
    browser: Browser,
    file: Path,
    width: int = LAPTOP,
    theme: Literal["light", "dark"] = "light",
) -> Iterator[Page]:
    """Fails if the page logs anything, throws, opens a dialog or asks for another file."""
    address = file.resolve().as_uri()
    complaints: list[str] = []

    def dismiss(dialog: Dialog) -> None:
        complaints.append(f"a dialog: {dialog.message}")
        dialog.dismiss()

    page = browser.new_page(
        viewport={"width": width, "height": 800}, color_scheme=theme, offline=True
    )
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", dismiss)
    page.on("request", lambda request: complaints.extend({request.url} - {address}))
    try:
        page.goto(address)
        yield page
    finally:
        page.close()
        assert not complaints, f"{file}: {complaints}"
