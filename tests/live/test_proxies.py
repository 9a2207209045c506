"""The page in Chromium behind real proxies, all on loopback."""

import getpass
import importlib.util
import os
import re
import shutil
import socket
import sys
from types import SimpleNamespace

import pytest

from tests.harness import ROOT, until
from tests.live.test_browser import button, shows

pytestmark = pytest.mark.browser

#: A name that is not localhost, as a cluster's is. Only this browser knows it, as 127.0.0.1.
HOST = "cluster.test"
NGINX = """
daemon off; master_process off; user {user}; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
    uwsgi_temp_path tmp; scgi_temp_path tmp;
    server {{ listen 127.0.0.1:{port}; {locations} }}
}}
"""


@pytest.fixture(scope="module")
def named_browser(browser):
    flags = ["--disable-background-networking", "--no-proxy-server"]
    flags += ["--host-resolver-rules=MAP *.test 127.0.0.1", *["--no-sandbox"] * (os.geteuid() == 0)]
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    launched = browser.browser_type.launch(executable_path=chromium, args=flags)
    yield launched
    launched.close()


@pytest.fixture
def page(named_browser):
    context = named_browser.new_context(http_credentials={"username": "me", "password": "pass"})
    yield context.new_page()
    context.close()


@pytest.fixture
def swarm(make_swarm):
    made = make_swarm(tick="50ms")
    made.show(10)
    return made


def require(request, found, what):
    if not found:
        (pytest.fail if request.config.getoption("--no-skips") else pytest.skip)(f"needs {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for_port(port, proxy):
    def is_open():
        assert proxy.process.poll() is None, proxy.output
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    until(is_open)


@pytest.fixture
def nginx(request, background, tmp_path, swarm):
    """Starts nginx with the manual's `location` and some more lines. Returns the page's address."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    require(request, program, "nginx")
    manual = (ROOT / "docs/how-to/live-page.md").read_text(encoding="utf-8")
    location = re.search(r"location /swarm/ \{.*?;", manual)[0]

    def start(more=""):
        port = free_port()
        locations = f"{location.replace('http://127.0.0.1:7780', swarm.client.url)} {more} }}"
        config = NGINX.format(user=getpass.getuser(), port=port, locations=locations)
        (tmp_path / "nginx.conf").write_text(config, encoding="utf-8")
        (tmp_path / "passwords").write_text("me:{PLAIN}pass\n", encoding="utf-8")
        wait_for_port(port, background(program, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"))
        return f"http://{HOST}:{port}/swarm/"

    return start


@pytest.fixture
def jupyter(request, background, tmp_path):
    """A server with no extension but the proxy, and none of the user's settings."""
    require(request, importlib.util.find_spec("jupyter_server_proxy"), "jupyter-server-proxy")
    port, folders = free_port(), ("CONFIG", "DATA", "RUNTIME")
    env = os.environ | {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in folders}
    flags = ["--ip=127.0.0.1", f"--port={port}", "--port-retries=0", "--no-browser", "--allow-root"]
    flags += ["--IdentityProvider.token=login", f"--ServerApp.local_hostnames={HOST}"]
    flags += ["--ServerApp.base_url=/user/me/"]
    flags += ["--ServerApp.jpserver_extensions=jupyter_server_proxy=True"]
    command = [sys.executable, "-m", "jupyter_server", *flags]
    wait_for_port(port, background(*command, env=env | {"JUPYTER_NO_CONFIG": "1"}))
    return f"http://{HOST}:{port}/user/me"


def watch_and_steer(page, swarm, address):
    page.goto(f"{address}#token={swarm.client.token}")
    shows(page, "#status", "running")
    swarm.show(25)
    shows(page, "#round", "round 25")
    button(page, "link 3 – 4").click()
    button(page, "Cut").click()
    shows(page, "#answer", "Done in round 7")
    assert swarm.orders == [("links", {"between": ["3", "4"], "cut": True})]


def assert_streams(page, swarm):
    page.reload()
    shows(page, "#round", "round 25")
    swarm.show(26)
    shows(page, "#round", "round 26")
    assert page.locator("#banner").is_hidden()


@pytest.mark.parametrize(
    "more",
    ["", "proxy_set_header Host $host; auth_basic swarm; auth_basic_user_file passwords;"],
    ids=["plain", "with a login and a Host without its port"],
)
def test_behind_nginx(page, swarm, nginx, more):
    watch_and_steer(page, swarm, nginx(more))
    assert_streams(page, swarm)
    swarm.page.finish(SimpleNamespace(status="complete", summary={"error": None}))
    shows(page, "#banner", "The run is complete")


def test_behind_jupyter_server_proxy(page, swarm, jupyter):
    page.goto(f"{jupyter}/login")
    page.locator("#password_input").fill("login")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    watch_and_steer(page, swarm, f"{jupyter}/proxy/{swarm.client.url.rpartition(':')[2]}/")
    assert_streams(page, swarm)
    page.context.clear_cookies()
    button(page, "Heal all").click()
    shows(page, "#answer", "A proxy answered")
    assert len(swarm.orders) == 1


def test_another_site_cannot_steer_through_the_proxy_even_with_the_token(page, swarm, nginx):
    address = nginx("location /swarm/blank { default_type text/html; return 200 'blank'; }")
    page.goto(address.replace(HOST, "other.test") + "blank")
    attempt = """([url, headers]) => Promise.all(["cors", "no-cors"].map((mode) =>
        fetch(url, { method: "POST", mode, headers }).then((r) => r.type, () => "blocked")))"""
    headers = {"X-Coopswarm-Token": swarm.client.token, "X-Coopswarm-Host": page.url.split("/")[2]}
    assert "cors" not in page.evaluate(attempt, [f"{address}api/stop", headers])
    assert swarm.orders == []
    assert page.evaluate(attempt, ["api/stop", headers])[0] == "basic"
    assert swarm.orders == [("stop", None)]


def test_a_proxy_that_buffers_the_stream_is_named_and_the_page_still_works(page, swarm, nginx):
    address = nginx(
        "proxy_ignore_headers X-Accel-Buffering; proxy_buffer_size 16k; proxy_buffers 8 16k;"
    )
    watch_and_steer(page, swarm, address)
    shows(page, "#banner", "A proxy may be buffering")


@pytest.mark.parametrize(
    ("answer", "words"),
    [("502", "502. The run has ended"), ("302 /login", "a redirect. You may have to log in")],
)
def test_a_page_that_cannot_connect_says_why(page, swarm, nginx, answer, words):
    page.goto(
        nginx(f"location /swarm/api/ {{ return {answer}; }}") + f"#token={swarm.client.token}"
    )
    shows(page, "#banner", f"A proxy answered in place of the launcher, with {words}")
    shows(page, "#status", "no contact")


def test_a_page_whose_scripts_are_not_passed_on_says_so(page, nginx):
    page.goto(nginx(r"location ~ \.(js|css)$ { return 404; }"))
    shows(page, "#not-loaded", "scripts have not loaded")
