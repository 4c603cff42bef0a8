"""Chromium for the tests and benchmarks of pages, cut off from every address but loopback."""

import shutil
from contextlib import contextmanager

_FLAGS = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",  # a proxy would look names up in the browser's place
    "--disable-quic",
    "--use-angle=swiftshader",  # WebGL without a graphics card
    "--enable-unsafe-swiftshader",
]
_IS_DRAWN = "globalThis.map?.getLayer?.('cells') && map.loaded() && !map.isMoving()"


def chromium_program():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_program(), args=_FLAGS)
        yield browser
        browser.close()


def wait_until_drawn(page):
    """Wait until all tiles of the view have loaded and are on the screen."""
    page.wait_for_function(_IS_DRAWN, timeout=120_000)
    page.evaluate("new Promise(done => { map.once('idle', () => done()); map.triggerRepaint(); })")
