"""Opens a page in headless Chromium, which may reach no host but this computer."""

import http.client
import os
import shutil
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

_QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--enable-logging=stderr",
]


def _program():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on the PATH")
    return program


@contextmanager
def driven_chromium():
    """A browser that takes keys and clicks."""
    playwright = pytest.importorskip("playwright.sync_api", reason="It comes with the dev extra")
    program = _program()
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=_QUIET[1:-1])


def chromium(page, *flags):
    """What Chromium prints. Anything in the page's console, such as a blocked request, fails."""
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [_program(), *_QUIET, *as_root, profile, *flags, page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    assert ":CONSOLE" not in done.stderr, done.stderr
    return done.stdout


def ask(address, path="", body=None, **headers):
    """The status and the body of an answer."""
    parts = urlsplit(address)
    if body is not None:
        headers = {"Origin": f"http://{parts.netloc}"} | headers
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=20)
    try:
        headers = {name: value for name, value in headers.items() if value}
        connection.request("GET" if body is None else "POST", parts.path + path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()
    finally:
        connection.close()
