"""The manual's commands run, its samples are true messages, and its figures are the cards'."""

import inspect
import json
import re
import runpy
import shlex
import signal
import subprocess
import sys

import pytest

import hypnostream as package
from hypnostream.models.model_file import ModelFile
from hypnostream.streamer.messages import KINDS, decode, encode
from support.browser import ask
from support.command import HYPNOSTREAM, hypnostream
from support.reference import PROJECT
from support.terminal import Terminal, needs_a_terminal

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
IN_ANOTHER = "# in one terminal"


def text_of(name):
    return (PROJECT / name).read_text("utf-8")


def blocks(name):
    return re.findall(r"^```(\w*)\n(.*?)^```", text_of(name), re.M | re.S)


def row(name, heading):
    [line] = [line for line in text_of(name).splitlines() if line.startswith(f"| {heading} |")]
    return [cell.strip(" *") for cell in line.split("|")[2:-1]]


def run_command(line):
    """What it prints."""
    _, *arguments = shlex.split(line, comments=True)
    if arguments[0] == "review":
        return review_one_epoch(arguments)
    if arguments[0] != "shift":
        code = re.search(r"# exits with (\d)", line)
        return hypnostream(*arguments, code=int(code[1]) if code else 0).stdout
    with Terminal(*arguments) as desk:
        screen = desk.wait_for("Who is next?")
        desk.process.send_signal(signal.SIGINT)
        assert desk.finish() == 0
    return screen


def review_one_epoch(arguments):
    command = [*HYPNOSTREAM, *arguments, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as review:
        try:
            address = next(line.strip() for line in review.stdout if line.startswith("http"))
            assert ask(address, "epochs/20/stage", '{"stage": "N1"}')[0] == 200
        finally:
            review.terminate()
        return review.stdout.read()


def shape(text):
    """Its words, without the figures and the drawing, which change from run to run."""
    return set(re.findall(r"[A-Za-z_]{4,}", re.sub(r'"run":"\w+"', "", text)))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("for-supervisors", marks=needs_a_terminal),
        "for-researchers",
        "for-programmers",
        "python",
        "hypnograms",
        "forecast",
    ],
)
@pytest.mark.slow
def test_a_walk_through_works_as_written(
    name, tmp_path, monkeypatch, spawn, endpoint, other_endpoint
):
    monkeypatch.chdir(tmp_path)
    printed = monitor = ""
    for language, block in blocks(f"docs/{name}.md"):
        block = block.replace("5601", endpoint).replace("5602", other_endpoint)
        if language in ("csv", "toml"):
            file = re.search(rf"`(\w+\.{language})`", text_of(f"docs/{name}.md"))[1]
            (tmp_path / file).write_text(block)
        elif IN_ANOTHER in block:
            first, *rest = block.splitlines()
            words = [*HYPNOSTREAM, *shlex.split(first, comments=True)[1:]]
            listener = spawn(words if language == "sh" else [sys.executable, "-c", block])
            run_command(monitor := rest[0] if language == "sh" else monitor)
            printed = listener.stdout.read()
            assert (listener.wait(), bool(printed)) == (0, True)
        elif language == "sh":
            printed = "".join(map(run_command, block.splitlines()))
        elif language == "python":
            printed = subprocess.check_output([sys.executable, "-c", block], encoding="utf-8")
        elif "──▶" not in block:
            assert shape(block) <= shape(printed)


def test_each_kind_of_message_has_a_true_sample():
    samples = [json.loads(text) for kind, text in blocks("docs/messages.md") if kind == "json"]
    assert sorted(sample["kind"] for sample in samples) == sorted(KINDS)
    for sample in samples:
        whole = json.loads(encode(decode(json.dumps(sample | {"t": 30}).encode())))
        assert whole | sample == whole


@pytest.mark.parametrize(
    ("heading", "live", "ahead"),
    [
        ("Sleep-EDF, at home", "5 folds, SC", "5 folds, SC, looking ahead"),
        ("Sleep-EDF, in hospital", "5 folds, ST", "5 folds, ST, looking ahead"),
        ("The UCD night", "ucddb018, gain 1", "ucddb018, looking ahead"),
        ("The Prerau excerpt", "prerau_excerpt, gain 1", "prerau_excerpt, looking ahead"),
    ],
)
def test_the_stagers_figures_are_its_cards(heading, live, ahead):
    figures = ModelFile.load("stager").card["figures"]
    own = [figures[live][name] for name in ("kappa", "macro_f1", "calibration_error")]
    expected = [
        f"{figures[live]['epochs']:,}",
        *(f"{it:.3f}" for it in (*own, figures[ahead]["kappa"])),
    ]
    assert row("docs/models.md", heading) == expected


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Segments of W from 23 UCD people", "cold start in W"),
        ("Segments of N3 from 22 of them", "cold start in N3"),
        ("Resting people in a cap, held out of training", "awake, held out"),
        ("Waking people in a Muse, held out of training", "awake in a Muse, held out"),
    ],
)
def test_the_cold_starts_are_the_cards(heading, name):
    figures = ModelFile.load("stager").card["figures"]
    live, ahead = figures[name], figures[f"{name}, looking ahead"]
    shares = (f"{it:.0%}" for it in (live["unscored"], live["accuracy"], ahead["accuracy"]))
    assert row("docs/models.md", heading) == [str(live["epochs"]), *shares]


def test_the_comparison_and_the_readme_have_the_cards_figures():
    figures = ModelFile.load("stager").card["figures"]
    for mode, name in (("Live", "gain 1"), ("Offline", "looking ahead")):
        kappa = figures[f"nights together, {name}"]["strict_kappa"]
        assert row("docs/models.md", f"Hypnostream | {mode}")[1] == f"{kappa:.3f}"
    for cohort in ("SC", "ST"):
        assert f"{figures[f'5 folds, {cohort}']['kappa']:.3f}" in text_of("README.md")


def test_the_reference_is_current():
    generate = runpy.run_path(PROJECT / "docs/generate.py")
    assert generate["reference"]() == text_of("docs/reference.md"), "Run docs/generate.py."


WITHOUT_PARAMETERS = {"Message", "Source", "Night", "HypnostreamError", "InputError"}


@pytest.mark.parametrize("name", sorted(set(package.__all__) - WITHOUT_PARAMETERS))
def test_a_public_docstring_describes_every_parameter_or_field(name):
    value = getattr(package, name)
    text = value.__doc__ + (package.Info.__base__.__doc__ if hasattr(value, "kind") else "")
    entries = re.findall(r"^ +(\w+(?:, \w+)*): ", text, re.M)
    assert set(inspect.signature(value).parameters) <= set(", ".join(entries).split(", "))


@pytest.mark.parametrize(
    ("heading", "name"),
    [("Eyes closed", "closed"), ("Open, any electrodes", "open"), ("Open, Muse", "open-muse")],
)
def test_the_checks_figures_are_its_cards(heading, name):
    counts = ModelFile.load(f"quality-{name}").card["figures"]["personal"].values()
    ranked, *called = (count.replace("% to ", "–") for count in counts)
    stated = row("docs/models.md", heading)[2:5]
    if name == "closed":  # the default, whose error rates stand with those of the whole check
        stated[1:] = row("docs/check.md", "After a sleepless night")[1:]
    assert stated == [ranked, *called]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, _, anchor in re.findall(r"\]\(([^)#]*)(#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings
            ]
