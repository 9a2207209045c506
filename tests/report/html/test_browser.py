"""The page in Chromium, at the widths of a phone and a laptop."""

import pytest

from launcher.report import write_report

pytestmark = pytest.mark.browser

CLIPPED_TEXT = """() => [...document.querySelectorAll('svg text')].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest('svg').getBoundingClientRect();
    return inner.left < outer.left || inner.right > outer.right
        || inner.top < outer.top || inner.bottom > outer.bottom;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def address(hostile, crowd, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    write_report([hostile, crowd], path)
    return path.as_uri()


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_stands_alone_and_fits(browser, address, names, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda message: errors.append(message.text))
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")

    assert requests == [address]
    assert errors == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(CLIPPED_TEXT) == []
    assert page.locator("script, b, i").count() == 0
    assert set(names) <= set(page.locator("td").all_text_contents())
    assert set(names[:7]) <= set(page.locator("svg text").all_text_contents())
    page.close()
