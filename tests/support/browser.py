"""Opens a page in headless Chromium, which may reach no host at all."""

import os
import shutil
import subprocess

import pytest

_QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--enable-logging=stderr",
]


def chromium(page, *flags):
    """What Chromium prints. Anything in the page's console, such as a blocked request, fails."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on the PATH")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [program, *_QUIET, *as_root, profile, *flags, page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    assert ":CONSOLE" not in done.stderr, done.stderr
    return done.stdout
