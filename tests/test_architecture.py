import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import hypnostream
from hypnostream import models
from support.reference import PROJECT


def imports_of(path):
    """The names that it imports from the package, each as its parts after `hypnostream`."""
    imported = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    parts = (f"{name}.".split(".") for name in imported)
    return [each[1:] for each in parts if each[0] == "hypnostream"]


@pytest.mark.parametrize("folder", ["streamer", "devices", "models", "dashboards"])
def test_a_folder_imports_only_itself_and_the_streamer(folder):
    ours = {parts[0] for path in (PROJECT / folder).rglob("*.py") for parts in imports_of(path)}
    assert ours == {folder, "streamer"}


FOLDERS = [
    path.parent.relative_to(PROJECT).parts
    for top in ("streamer", "devices", "models", "dashboards", "app")
    for path in sorted((PROJECT / top).rglob("__init__.py"))
    if any(path.parent.glob("*/__init__.py"))
]


@pytest.mark.parametrize("folder", FOLDERS, ids="/".join)
def test_the_folders_within_one_form_no_cycle(folder):
    top = PROJECT.joinpath(*folder)
    prefix = list(folder[1:] if folder[0] == "app" else folder)
    uses = {path.parent.name: set() for path in top.glob("*/__init__.py")}
    for name, used in uses.items():
        for path in (top / name).rglob("*.py"):
            inside = (parts for parts in imports_of(path) if parts[: len(prefix)] == prefix)
            used |= {parts[len(prefix)] for parts in inside} & set(uses) - {name}
    assert set(TopologicalSorter(uses).static_order()) == set(uses)


def test_the_modules_form_no_cycle():
    paths = {
        ".".join(path.relative_to(PROJECT).with_suffix("").parts).removeprefix("app."): path
        for folder in FOLDERS
        for path in PROJECT.joinpath(*folder).rglob("*.py")
    }
    uses = {
        module: {".".join(parts[:end]) for parts in imports_of(path) for end in (-1, -2)}
        & set(paths)
        for module, path in paths.items()
    }
    assert any(uses.values())
    assert set(TopologicalSorter(uses).static_order()) == set(paths)


def test_nothing_in_models_goes_through_its_public_names():
    for path in (PROJECT / "models").rglob("*.py"):
        names = {parts[1] for parts in imports_of(path) if parts[0] == "models"}
        assert not names & set(models.__all__), path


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


def test_scoring_imports_nothing_that_is_slow_to_load():
    program = "import sys, hypnostream; hypnostream.score('sim', duration=60); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    slow = {"scipy.signal", "scipy.special", "sklearn", "matplotlib", "torch", "yasa"}
    assert not slow & set(done.stdout.decode().split())
