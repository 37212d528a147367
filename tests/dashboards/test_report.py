import html
import os
import re
import signal
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import hypnostream as api
from hypnostream.dashboards.report.figures import COLOURS
from hypnostream.dashboards.report.second_look import second_look
from support.browser import chromium
from support.command import HYPNOSTREAM, hypnostream, refusal
from support.signals import eeg_like, sine

HOSTILE = "<img src=x onerror=alert(1)> $x_$ 睡"


def words_of(page):
    return html.unescape(
        " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.S).split())
    )


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    reference = tmp_path_factory.mktemp("report") / "scorer.txt"
    reference.write_text("W\n" * 30 + "N2\n" * 210)
    return api.score("sim", duration=7200, reference=reference)


@pytest.mark.slow
def test_chromium_draws_the_page_and_prints_it_on_two_sheets(night, tmp_path):
    night.save(page := tmp_path / "night.html")
    assert not re.search(r'(src|href)="(?!data:|#)', page.read_text("utf-8"))
    words = words_of(chromium(page, "--dump-dom"))
    for part in (
        "SIMULATED",
        "Time in bed 2 h 00 min",
        "Spectrogram",
        "Signal quality",
        "second look",
    ):
        assert part in words
    assert f"kappa is {night.agreement['kappa']:.2f}" in words
    assert f"N2 {' '.join(map(str, night.agreement['confusion'][2]))}" in words

    chromium(page, "--window-size=1000,1400", f"--screenshot={tmp_path / 'page.png'}")
    figure = imread(tmp_path / "page.png")[560:, :, :3]
    for stage in ("W", "N2", "N3"):
        assert np.sum(np.abs(figure - to_rgb(COLOURS[stage])).max(axis=-1) < 0.01) > 2000
    chromium(page, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) == 2


def test_users_text_stays_text(night, tmp_path):
    renamed = replace(
        night,
        name=HOSTILE,
        model=HOSTILE,
        derivations=[HOSTILE],
        spectrogram_epochs={HOSTILE: night.spectrogram_epochs["AF7-TP10"]},
        notices=[HOSTILE],
        contacts={"$a_$<b>": night.contacts["TP9"]},
        reference=replace(night.reference, name=HOSTILE),
    )
    renamed.save(page := tmp_path / "night.html")
    shown = chromium(page, "--dump-dom")
    assert "<img" not in shown
    assert words_of(shown).count(HOSTILE) == 8
    assert "$a_$<b>" in words_of(shown)


def test_a_night_without_a_usable_epoch_claims_nothing(tmp_path):
    with pytest.warns(UserWarning, match="."):
        api.score(np.zeros((1, 9000)), rate=100, labels=["Fpz"]).save(tmp_path / "flat.html")
    words = words_of((tmp_path / "flat.html").read_text("utf-8"))
    assert "100% of the night is unscored" in words
    assert "Total sleep – Efficiency –" in words


def test_the_second_look_takes_sure_disagreements_and_close_calls(night):
    shares = np.tile([0.0, 0.1, 0.9, 0, 0], (240, 1))
    shares[5], shares[100], shares[101] = (
        [0, 0, 1, 0, 0],
        [0, 0.4, 0.6, 0, 0],
        [0, 0.45, 0.55, 0, 0],
    )
    doubts = second_look(replace(night, probabilities=shares, stages=["N2"] * 240))
    assert {5: "Differs from the reference", 101: "A close call"}.items() <= {
        d.epoch: d.reason for d in doubts
    }.items()
    assert 100 not in [doubt.epoch for doubt in doubts]


def test_the_spectrogram_is_a_density():
    samples = eeg_like(60, 200) / 2 + sine(10, 20, 60, 200)
    [_, spectrum] = api.score(samples, rate=200, labels=["Fpz"]).spectrogram
    assert spectrum.argmax() == 20
    assert spectrum[18:23].sum() / 2 == pytest.approx(200, rel=0.05)


def test_the_monitor_writes_the_page_that_score_does(tmp_path):
    flags = ["sim", "--duration", 1800, "--speed", "max", "--report"]
    hypnostream("monitor", *flags, tmp_path / "a.html", "--publish", "off")
    hypnostream("score", *flags, tmp_path / "b.html", "--live")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()
    assert "exists" in refusal("monitor", *flags, tmp_path / "a.html")


@pytest.mark.skipif(os.name != "posix", reason="only POSIX can send Ctrl-C as a signal")
@pytest.mark.realtime
def test_the_monitor_writes_it_after_ctrl_c(tmp_path, spawn):
    process = spawn([*HYPNOSTREAM, "monitor", "--publish", "off", "--report", tmp_path / "a.html"])
    next(line for line in process.stdout if "0:01:00" in line)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 0
    assert "Night report" in (tmp_path / "a.html").read_text("utf-8")


def test_a_change_of_channels_in_the_night_shows(tmp_path):
    events = [
        api.StreamInfo(100, ["Fpz"]),
        api.Chunk(eeg_like(75, 100)),
        api.StreamInfo(128, ["C3", "M2"]),
        api.Chunk(eeg_like(75, 128, 2)),
    ]
    with pytest.warns(UserWarning, match="channels changed"), pytest.warns(match="only 50%"):
        night = api.score(events)
    assert [bool(stage) for stage in night.stages] == [True, True, False, True, True]
    np.testing.assert_array_equal(night.contacts["Fpz"].good, [1, 1, 0.5, np.nan, np.nan])
    night.save(tmp_path / "night.html")
