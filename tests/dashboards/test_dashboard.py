import io
import time

import numpy as np
import pytest
from rich.console import Console

from hypnostream.dashboards.live import state
from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.dashboards.live.screen import until_the_next_frame
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.streamer.messages import Stage, Status
from hypnostream.streamer.results.hypnogram import Hypnogram
from hypnostream.streamer.stream import Chunk
from support.signals import MUSE, eeg_like, pipeline, sine

N2 = {"W": 0.02, "N1": 0.08, "N2": 0.85, "N3": 0.04, "REM": 0.01}


def night(channels, source="bed-3"):
    """Four minutes of messages: the last channel is flat, and the last six epochs are N2."""
    running, samples = pipeline(100, channels), eeg_like(240, 100, len(channels))
    running.name = source
    samples[-1] *= len(channels) == 1
    messages = [running.info(), *running.push(Chunk(samples))]
    for epoch, stage in enumerate(["W", None] + ["N2"] * 6):
        fields = {"stage": stage, "probabilities": stage and N2, "reason": None}
        messages.append(Stage(source=source, t=240, epoch=epoch, **fields))
    return messages


def showing(messages, width=80, height=24, endpoints=()):
    dashboard = Dashboard(Console(file=io.StringIO(), width=width, height=height), endpoints)
    for message in messages:
        dashboard.show(message, endpoints[0] if endpoints else "")
    return dashboard


def screen(dashboard, width=80):
    """What the dashboard looks like without colour."""
    console = Console(file=io.StringIO(), width=width, color_system=None, legacy_windows=False)
    console.print(dashboard.view())
    return console.file.getvalue()


@pytest.mark.parametrize(("width", "height"), [(80, 24), (120, 30), (160, 50)])
@pytest.mark.parametrize("channels", [["Fpz-Cz"], MUSE, MONTAGES["neuroscan62"]], ids=len)
def test_everything_fits_and_reads_without_colour(channels, width, height):
    text = screen(showing(night(channels), width, height), width)
    assert height - 5 <= len(text.splitlines()) <= height
    for expected in ("bed-3", "streaming", "N2  light sleep", "85%", "alpha", "asleep 3 min", "?"):
        assert expected in text
    assert all(name in text for name in channels)
    assert text.count("✗") == text.count("1 flat") == (len(channels) > 1)


def test_of_256_channels_the_bad_ones_are_shown():
    text = screen(showing(night([f"E{number}" for number in range(256)])))
    assert "255 of 256 good" in text
    assert "✗E255" in text
    assert len(text.splitlines()) <= 24


@pytest.mark.parametrize(("width", "height"), [(1, 1), (20, 5), (40, 12), (400, 150)])
def test_any_size_of_window_can_be_drawn(width, height):
    assert screen(showing(night(MUSE), width, height), width)


@pytest.mark.parametrize("drawing_s", [0.005, 0.05, 0.11])
def test_four_frames_fit_between_one_second_and_the_next(drawing_s):
    starts, now = [], 0.6
    while now < 10:
        starts.append(now := now + until_the_next_frame(now % 1))
        now += drawing_s
    assert sum(2 <= start < 9 for start in starts) == 7 * 4
    assert all(start % 1 + drawing_s < 0.95 for start in starts)


def test_stale_data_looks_stale(monkeypatch):
    dashboard = showing(night(MUSE))
    assert "STALE" not in screen(dashboard)
    later = time.monotonic() + state.STALE_S + 0.1
    monkeypatch.setattr(state, "monotonic", lambda: later)
    assert "STALE" in screen(dashboard)
    assert "Last stage" in screen(dashboard)


def test_no_stage_shows_its_reason_and_not_the_stage_before():
    unscored = Stage(source="bed-3", t=270, epoch=8, stage=None, probabilities=None, reason="Flat.")
    text = screen(showing([*night(MUSE), unscored]))
    assert "Flat." in text
    assert "light sleep" not in text


def test_a_restarted_monitor_begins_a_new_night():
    messages = night(MUSE)
    assert "asleep 0 min" in screen(showing(messages + messages[:3]))


def test_text_from_a_stream_stays_text():
    nasty = "[red]x[/]\x1b[2J\x9b\u202e"
    messages = night(["a" + nasty[:12], "b"], source=nasty)
    messages.append(Status(source=nasty, t=240, state="streaming", detail=nasty))
    dashboard = showing(messages)
    for text in (screen(dashboard), dashboard._console.file.getvalue()):
        assert "[red]x[/]" in text
        assert not set(text) & set("\x1b\x9b\u202e")


def test_several_sources_get_a_row_each_with_those_in_trouble_first():
    lost = Status(source="bed-9", t=240, state="reconnecting", detail="Lost.")
    messages = [*night(MUSE, "bed-1"), *night(MUSE, "bed-9"), lost]
    rows = screen(showing(messages, endpoints=["a", "tcp://127.0.0.1:5599"])).splitlines()[2:]
    assert rows[0].split()[:2] == ["bed-9", "RECONNECTING"]
    assert rows[1].split()[:5] == ["bed-1", "●", "streaming", "N2", "3/4"]
    assert rows[2].split() == ["127.0.0.1:5599", "waiting"]


def with_a_signal(width, height, samples):
    dashboard = showing(night(MUSE), width, height)
    dashboard.scope.push(MUSE, 100, np.tile(samples, (4, 1)) * [[1], [0], [0], [0]])
    dashboard.scope.derivations = ["TP9-AF7"]
    dashboard.scope.reference = Hypnogram(["W"] * 5)
    dashboard.scope.spectra += [np.full(61, 1.0 + epoch) for epoch in range(8)]
    return dashboard


@pytest.mark.parametrize(("width", "height"), [(80, 24), (120, 30), (160, 50), (20, 5), (1, 1)])
def test_the_signal_and_the_night_fit_and_read_without_colour(width, height):
    text = screen(with_a_signal(width, height, sine(1, 40, 10, 100)), width)
    if width >= 80:
        assert len(text.splitlines()) <= height
        for expected in ("TP9-AF7", "+75 µV", "Ref WWWWW???", "N2  light sleep", "alpha", "flat"):
            assert expected in text


def test_the_waveform_is_to_scale_and_skips_no_peak():
    samples = np.zeros(1000)
    samples[[333, 666]] = 75, -37
    lines = screen(with_a_signal(80, 24, samples)).splitlines()
    top = next(row for row, line in enumerate(lines) if "+75 µV" in line)
    bottom = next(row for row, line in enumerate(lines) if "-75" in line)
    inked = [sum("⠀" < letter <= "⣿" for letter in lines[row]) for row in (top, bottom)]
    assert inked[0] in (1, 2)
    assert inked[1] == 0
