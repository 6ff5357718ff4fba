"""A report in headless Chromium."""

import contextlib
import shutil

import pytest

_NO_NETWORK = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"]


@contextlib.contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the browser extra")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium; on Debian, apt install chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=_NO_NETWORK)


@contextlib.contextmanager
def opened(browser, path):
    """The page, which must log no error, raise no dialog and ask for nothing but files."""
    faults = []
    with browser.new_context(offline=True, viewport={"width": 1360, "height": 1000}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url))
        page.goto(path.as_uri())
        try:
            yield page
        finally:
            assert not faults


def draw_all(page):
    """Scroll to each plot, and wait until it is drawn."""
    page.wait_for_selector(".record")
    for plot in page.locator(".plot").all():
        plot.evaluate("node => node.scrollIntoView()")
        plot.locator(".main-svg").first.wait_for()
