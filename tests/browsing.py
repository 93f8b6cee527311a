"""Chromium for the report's tests and benchmark."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright


@contextmanager
def chromium(program):
    """A browser context with no network."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser.new_context(offline=True, viewport={"width": 1280, "height": 800})
        browser.close()
