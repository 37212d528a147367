"""Runs `hypnostream` commands, in this process where that shows the same behaviour."""

import io
import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, contextmanager

from hypnostream.commands.cli import run

HYPNOSTREAM = [sys.executable, "-m", "hypnostream"]


def hypnostream(*arguments, code=0, separate=False, **options):
    """Run a command. `separate`, or any option of `subprocess.run`, gives it its own process."""
    words = list(map(str, arguments))
    starts_workers = "--jobs" in words or "--scheduler" in words
    is_main_thread = threading.current_thread() is threading.main_thread()
    if separate or options or starts_workers or not is_main_thread:
        done = subprocess.run(
            [*HYPNOSTREAM, *words], capture_output=True, encoding="utf-8", input="", **options
        )
    else:
        done = _run_here(words)
    assert "Traceback" not in done.stderr, done.stderr
    assert code is None or done.returncode == code, done.stderr
    return done


def _run_here(words):
    with ExitStack() as stack:
        stack.callback(setattr, sys, "stdin", sys.stdin)
        sys.stdin = io.StringIO()
        outputs = [stack.enter_context(tempfile.TemporaryFile()) for _ in range(2)]
        with _redirected("stdout", 1, outputs[0]), _redirected("stderr", 2, outputs[1]):
            code = run(words)
        for output in outputs:
            output.seek(0)
        texts = [output.read().decode().replace("\r\n", "\n") for output in outputs]
    return subprocess.CompletedProcess(words, code, *texts)


@contextmanager
def _redirected(name, descriptor, file):
    """The descriptor too, since native libraries write to it and the commands silence it."""
    stream, saved = getattr(sys, name), os.dup(descriptor)
    os.dup2(file.fileno(), descriptor)
    try:
        with open(descriptor, "w", encoding="utf-8", closefd=False) as replacement:
            setattr(sys, name, replacement)
            yield
    finally:
        setattr(sys, name, stream)
        os.dup2(saved, descriptor)
        os.close(saved)


def refusal(*arguments):
    """The one line of a command that exits with 2."""
    done = hypnostream(*arguments, code=2)
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def json_lines(text):
    def reject(constant):
        raise AssertionError(f"{constant} is not JSON")

    return [json.loads(line, parse_constant=reject) for line in text.splitlines()]
