"""The page in headless Chromium, driven through a pipe."""

import json
import os
import select
import shutil
import subprocess

import pytest

from tensorsieve.report import render_report

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
INSPECT = """(async () => ({
    decoded: await Promise.all([...document.images].map(
        image => image.decode().then(() => image.naturalWidth > 0, () => false))),
    alts: [...document.images].map(image => image.alt),
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    tags: [...new Set([...document.body.querySelectorAll("*")].map(element => element.localName))],
    handlers: document.querySelectorAll("[onerror]").length,
    brokenLinks: [...document.links].filter(link => !document.querySelector(link.hash)).length,
    text: document.body.innerText,
}))()"""


class Browser:
    """Just enough of the DevTools protocol: JSON messages, each ended by a zero byte."""

    def __init__(self, process):
        self.process, self.buffer, self.events, self.session = process, b"", [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Page.enable")
        self.call("Network.enable")

    def receive(self):
        while b"\0" not in self.buffer:
            assert select.select([self.process.stdout], [], [], 120)[0], "Chromium is silent"
            chunk = self.process.stdout.read(1 << 20)
            assert chunk, "Chromium has stopped"
            self.buffer += chunk
        message, _, self.buffer = self.buffer.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        request = {"id": 1, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        while "id" not in (reply := self.receive()):
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def heard(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def inspect(self, path, page, width):
        path.write_text(page, encoding="utf-8")
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **screen)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.heard("Page.loadEventFired"):
            self.receive()
        seen = self.call(
            "Runtime.evaluate", expression=INSPECT, awaitPromise=True, returnByValue=True
        )
        asked = {event["request"]["url"] for event in self.heard("Network.requestWillBeSent")}
        outside = [url for url in asked - {path.as_uri()} if not url.startswith("data:")]
        return seen["result"]["value"] | {"requests": outside}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if (program := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    flags += ["--no-sandbox"] if as_root else []
    # Chromium reads descriptor 3 and writes 4, which only a shell can set without a fork hook.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


@pytest.mark.parametrize("name", ["pair", "nothing", "sequences", "genome", "hostile", "product"])
def test_the_page_is_whole_at_any_width(name, browser, held_out, tmp_path, request):
    model = request.getfixturevalue(name)
    markup = "</title></pre><marquee>" + "long" * 60
    page = render_report(model, performance=held_out(model.classes_), command=markup, title=markup)
    for width in (320, 700, 1200):
        seen = browser.inspect(tmp_path / f"{width}.html", page, width)
        assert len(seen["decoded"]) >= 3 and all(seen["decoded"]) and all(seen["alts"])
        assert seen["overflow"] == seen["handlers"] == seen["brokenLinks"] == 0
        assert seen["requests"] == []
        assert not {"script", "iframe", "object", "embed", "marquee", "em"} & set(seen["tags"])
        assert markup in seen["text"]
        if name == "hostile":
            assert "<script>alert(1)</script>" in seen["text"] and "<object>" in seen["text"]


def test_the_checks_see_a_faulty_page(browser, tmp_path):
    page = '<!DOCTYPE html><img src="absent.png"><p style="width: 900px"><a href="#no">x</a>'
    seen = browser.inspect(tmp_path / "faulty.html", page, 320)
    assert seen["decoded"] == [False] and seen["overflow"] > 0 and seen["brokenLinks"] == 1
    assert seen["requests"] == [(tmp_path / "absent.png").as_uri()]


def test_the_policy_would_stop_a_script(pair, browser, tmp_path):
    script = "<script>document.body.append(6 * 7 + ' ran')</script></body>"
    page = render_report(pair).replace("</body>", script)
    assert "42 ran" not in browser.inspect(tmp_path / "guarded.html", page, 700)["text"]
    page = page.replace("Content-Security-Policy", "none")
    assert "42 ran" in browser.inspect(tmp_path / "open.html", page, 700)["text"]
