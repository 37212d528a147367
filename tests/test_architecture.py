import ast
import subprocess
import sys

import pytest

import hypnostream
from support.reference import PROJECT


@pytest.mark.parametrize("folder", ["streamer", "devices", "models", "dashboards"])
def test_a_folder_imports_only_itself_and_the_streamer(folder):
    imported = set()
    for path in (PROJECT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {f"{name}.".split(".")[1] for name in imported if name.split(".")[0] == "hypnostream"}
    assert ours == {folder, "streamer"}


def modules_imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "hypnostream", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}


def test_help_imports_no_numerical_library():
    imported = modules_imported_by("--help")
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "sklearn", "zmq"}


def test_every_public_name_exists():
    assert all(getattr(hypnostream, name) for name in hypnostream.__all__)
    assert not hasattr(hypnostream, "Pipeline")
