"""Runs `hypnostream` as a user does."""

import json
import subprocess
import sys

HYPNOSTREAM = [sys.executable, "-m", "hypnostream"]


def hypnostream(*arguments, code=0, **options):
    done = subprocess.run(
        [*HYPNOSTREAM, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        input="",
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert code is None or done.returncode == code, done.stderr
    return done


def refusal(*arguments):
    """The one line of a command that exits with 2."""
    done = hypnostream(*arguments, code=2)
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def json_lines(text):
    def reject(constant):
        raise AssertionError(f"{constant} is not JSON")

    return [json.loads(line, parse_constant=reject) for line in text.splitlines()]
