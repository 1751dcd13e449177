import shutil
import threading
from types import SimpleNamespace

import pytest
from werkzeug.serving import make_server

from gammaprog import Dongle
from gammaprog.curves import Rails
from gammaprog.recipes.chip_options import ChipOptions
from gammaprog.sim import Simulator
from gammaprog.web.patterns import PagePatterns
from gammaprog.web.tuning.server import make_app
from gammaprog.web.tuning.workbench import Workbench
from support.process import Plug


@pytest.fixture
def tune(request, tmp_path):
    """Starts the page's server on a simulated dongle that can be unplugged."""

    def start(chip, rails=Rails(15), **options):  # noqa: B008
        simulator, link = Simulator(chip, **options), tmp_path / "dongle"
        site = SimpleNamespace(simulator=simulator, panel=simulator.panel)
        site.plug_in = lambda: setattr(site, "plug", Plug(simulator.feed, link))
        site.plug_in()
        dongle = Dongle.open(str(link))
        server = make_server("127.0.0.1", 0, None, threaded=True)
        app = make_app(Workbench(dongle, None, ChipOptions(), rails), "secret", server.port)
        server.app = PagePatterns().add_routes(app, "secret")
        site.origin = f"http://127.0.0.1:{server.port}"
        site.url = f"{site.origin}/secret/"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        for end in (lambda: site.plug.unplug(), dongle.close, server.shutdown):
            request.addfinalizer(end)
        return site

    return start


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=30_000)
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium)
        launched.path = chromium
        yield launched


@pytest.fixture
def window(browser):
    """Opens an address. No page may fail in a script, or ask anything of another server."""
    contexts, problems = [], []

    def opener(url, width=1366, height=768, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        contexts.append(context)
        origin = "/".join(url.split("/")[:3])
        context.on("weberror", lambda error: problems.append(error.error))
        context.on("request", lambda sent: sent.url.startswith(origin) or problems.append(sent.url))
        page = context.new_page()
        page.goto(url)
        return page

    yield opener
    for context in contexts:
        context.close()
    assert problems == []
