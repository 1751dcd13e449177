import threading
from types import SimpleNamespace

import pytest
from werkzeug.serving import make_server

from gammaprog import Dongle
from gammaprog.curves import Rails
from gammaprog.sim import Simulator
from gammaprog.web.server import make_app
from gammaprog.web.workbench import Workbench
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
        server.app = make_app(Workbench(dongle, None, {}, rails), "secret", server.port)
        site.origin = f"http://127.0.0.1:{server.port}"
        site.url = f"{site.origin}/secret/"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        for end in (lambda: site.plug.unplug(), dongle.close, server.shutdown):
            request.addfinalizer(end)
        return site

    return start
