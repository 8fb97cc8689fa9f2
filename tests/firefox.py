"""Debian's Firefox on a virtual screen, driven through Marionette, its own protocol, on loopback.

Playwright drives only its own build of Firefox.
"""

import base64
import io
import json
import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import numpy as np
from PIL import Image

PATIENCE = 120
PREFERENCES = {
    "marionette.port": 0,
    "ui.prefersReducedMotion": 1,
    # Nothing is fetched in the background, and no name is looked up.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.update.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}
ENTER = "\ue007"


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "Firefox did not get there"
        time.sleep(0.05)
    return found


class Firefox:
    """Each message is its length, a colon and JSON."""

    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.ask("NewSession")

    def _receive(self):
        length = b""
        while (letter := self._stream.read(1)) != b":":
            assert letter, "Firefox has gone"
            length += letter
        return json.loads(self._stream.read(int(length)))

    def ask(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        _, _, error, answer = self._receive()
        assert error is None, error
        return answer.get("value")

    def evaluate(self, expression):
        return self.ask("ExecuteScript", script=f"return {expression}", args=[])

    def find(self, selector):
        return next(iter(self.ask("FindElement", using="css selector", value=selector).values()))

    def text(self, selector):
        return self.evaluate(f"document.querySelector({json.dumps(selector)})?.textContent")

    def settle(self):
        wait_for(lambda: self.evaluate("['ready', 'failed'].includes(document.body.dataset.state)"))
        assert self.evaluate("document.body.dataset.state") == "ready", self.text("#notice")

    def pixels(self, selector):
        image = base64.b64decode(self.ask("TakeScreenshot", id=self.find(selector), full=False))
        return np.array(Image.open(io.BytesIO(image)).convert("RGB"), int)


@contextmanager
def _running(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def open_firefox(program, home):
    """Without a screen it has no WebGL, so it gets one from Xvfb."""
    profile = home / "profile"
    profile.mkdir()
    preferences = PREFERENCES | {"browser.download.folderList": 2, "browser.download.dir": str(home)}
    (profile / "user.js").write_text(
        "".join(f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in preferences.items())
    )
    with ExitStack() as stack:
        screen = stack.enter_context(
            _running(
                "Xvfb",
                "-displayfd",
                "1",
                "-nolisten",
                "tcp",
                "-screen",
                "0",
                "1280x900x24",
                stdout=subprocess.PIPE,
            )
        )
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(home),
            "DISPLAY": f":{int(screen.stdout.readline())}",
            "LIBGL_ALWAYS_SOFTWARE": "1",
            "MOZ_CRASHREPORTER_DISABLE": "1",
            # It then refuses any connection beyond this machine.
            "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1",
        }
        stack.enter_context(
            _running(
                program, "--marionette", "--no-remote", "--profile", profile, "about:blank", env=environment
            )
        )
        # It picks a free port, and writes it here.
        file = profile / "MarionetteActivePort"
        port = int(wait_for(lambda: file.exists() and file.read_text()))
        connection = stack.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE))
        yield Firefox(stack.enter_context(connection.makefile("rwb")))
