"""Adds a worn headband's faults to any source, for the simulator and the benchmarks.

At strength 1, each has the size that docs/artefacts.md gives. None depends on the chunks.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Chunk, Event, Source, StreamInfo

_Fault: TypeAlias = Callable[[Floats, Floats], Floats]
"""From (channels, samples) in µV and their times in seconds to the faulty samples."""

_LONGEST_S = 24 * 3600
_STRENGTHS = 0.1, 10
_CONTACT_LOST_AT_S = 120
_CONTACT_LOST_FOR_S = 120
_SHIFT_AT_S = 1800
_PACKET_S = 12 / 256  # as a Muse sends them
# The P, Q, R, S and T waves: each one's time in seconds, its width and its height.
_BEAT = [
    (0.1, 0.025, 0.1), (0.22, 0.01, -0.12), (0.25, 0.012, 1), (0.28, 0.01, -0.25), (0.5, 0.05, 0.25)
]  # fmt: skip


@dataclass(frozen=True)
class _Setup:
    rate: float
    n_channels: int
    strength: float
    rng: np.random.Generator

    @property
    def pickup(self) -> Floats:
        """Each electrode's pickup as (channels, 1). Equal ones would cancel in a derivation."""
        return np.linspace(1, -1, self.n_channels)[:, None]

    def noise(self) -> Callable[[Floats], Floats]:
        """White noise of 1 µV RMS, shaped like its argument."""
        [rng] = self.rng.spawn(1)
        return lambda like: rng.standard_normal(like.shape[::-1]).T

    def schedule(self, shortest_s: float, longest_s: float) -> Callable[[Floats], Floats]:
        """Random events. From times to the seconds since the last one, and its draw from 0 to 1."""
        count = int(_LONGEST_S / shortest_s)
        onsets = np.r_[-_LONGEST_S, self.rng.uniform(shortest_s, longest_s, count).cumsum()]
        draws = self.rng.random(len(onsets))

        def since(times: Floats) -> Floats:
            last = np.searchsorted(onsets, times, side="right") - 1
            return np.array([times - onsets[last], draws[last]])

        return since

    def waves(self, low_hz: float, high_hz: float) -> Callable[[Floats], Floats]:
        """Noise of 1 µV RMS within a band, by time. It repeats after 20 minutes."""
        grid = np.arange(0, 1200, 1 / 50)
        hz = np.fft.rfftfreq(len(grid), grid[1])
        white = np.fft.rfft(self.rng.standard_normal(len(grid)))
        values = np.fft.irfft(white * ((low_hz <= hz) & (hz <= high_hz)))
        values /= values.std()
        return lambda times: np.interp(times % 1200, grid, values)


def _pops(setup: _Setup) -> _Fault:
    schedule = setup.schedule(60, 180)

    def fault(samples: Floats, times: Floats) -> Floats:
        since, draw = schedule(times)
        height = np.sign(draw - 0.5) * 150 + (draw - 0.5) * 600
        return samples + setup.pickup * setup.strength * height * np.exp(-since / 0.7)

    return fault


def _sweat(setup: _Setup) -> _Fault:
    drift = setup.waves(0.05, 0.35)
    return lambda samples, times: samples + setup.pickup * setup.strength * 60 * drift(times)


def _line(setup: _Setup) -> _Fault:
    size = setup.pickup * setup.strength * 4
    return lambda samples, times: samples + size * np.sin(2 * np.pi * 13.3 * times)


def _heartbeat(setup: _Setup) -> _Fault:
    schedule = setup.schedule(0.88, 1.02)

    def fault(samples: Floats, times: Floats) -> Floats:
        since, _ = schedule(times)
        beats = sum(size * np.exp(-0.5 * ((since - at) / width) ** 2) for at, width, size in _BEAT)
        return samples + setup.pickup * setup.strength * 30 * beats

    return fault


def _noise(setup: _Setup) -> _Fault:
    noise = setup.noise()
    size = setup.strength * 0.8 * np.sqrt(setup.rate / 2)
    return lambda samples, _: samples + size * noise(samples)


def _shift(setup: _Setup) -> _Fault:
    return lambda samples, times: samples * np.where(times < _SHIFT_AT_S, 1, 0.4**setup.strength)


def _bridged(setup: _Setup) -> _Fault:
    drift = setup.waves(0.02, 0.3)
    return _for_a_while(setup, lambda it, times: 0.05 * it + setup.pickup * 20 * drift(times))


def _detached(setup: _Setup) -> _Fault:
    noise = setup.noise()
    beats = _heartbeat(_Setup(setup.rate, setup.n_channels, 1, setup.rng))
    return _for_a_while(setup, lambda samples, times: beats(noise(samples), times))


def _for_a_while(setup: _Setup, instead: _Fault) -> _Fault:
    stop = _CONTACT_LOST_AT_S + setup.strength * _CONTACT_LOST_FOR_S

    def fault(samples: Floats, times: Floats) -> Floats:
        is_lost = (times >= _CONTACT_LOST_AT_S) & (times < stop)
        return np.where(is_lost, instead(samples, times), samples)

    return fault


def _highpass(setup: _Setup) -> _Fault:
    return _filter(setup, 2 * setup.strength, "highpass")


def _lowpass(setup: _Setup) -> _Fault:
    return _filter(setup, min(20 / setup.strength, 45), "lowpass")


def _filter(setup: _Setup, hz: float, kind: str) -> _Fault:
    sections = butter(2, hz, kind, fs=setup.rate, output="sos")  # type: ignore[call-overload]
    state = None

    def fault(samples: Floats, _: Floats) -> Floats:
        nonlocal state
        known = np.nan_to_num(samples)
        if state is None:
            state = sosfilt_zi(sections)[:, None] * known[:, :1]
        filtered, state = sosfilt(sections, known, zi=state)
        return np.where(np.isnan(samples), np.nan, filtered)

    return fault


def _movement(setup: _Setup) -> _Fault:
    schedule = setup.schedule(120, 480)
    sway = setup.waves(0.3, 3)
    noise = setup.noise()

    def fault(samples: Floats, times: Floats) -> Floats:
        since, draw = schedule(times)
        envelope = np.sin(np.pi * np.minimum(since / (2 + 4 * draw), 1)) * setup.strength
        return samples + envelope * (setup.pickup * 150 * sway(times) + 20 * noise(samples))

    return fault


def _loose(setup: _Setup) -> _Fault:
    schedule = setup.schedule(600, 1800)
    crackle = setup.waves(0.1, 8)
    noise = setup.noise()

    def fault(samples: Floats, times: Floats) -> Floats:
        is_loose = schedule(times)[0] < 60 * setup.strength
        extra = 300 * np.sin(2 * np.pi * 50 * times + 1) + 25 * crackle(times) ** 3
        return samples + is_loose * (setup.pickup * extra + 10 * noise(samples))

    return fault


def _packets(setup: _Setup) -> _Fault:
    is_lost = setup.rng.random(100_003) < 0.02 * setup.strength

    def fault(samples: Floats, times: Floats) -> Floats:
        packets = (times // _PACKET_S).astype(int)
        return np.where(is_lost[packets % len(is_lost)], np.nan, samples)

    return fault


FAULTS: dict[str, Callable[[_Setup], _Fault]] = {
    "shift": _shift,
    "bridged": _bridged,
    "detached": _detached,
    "sweat": _sweat,
    "pops": _pops,
    "heartbeat": _heartbeat,
    "movement": _movement,
    "loose": _loose,
    "line": _line,
    "highpass": _highpass,
    "lowpass": _lowpass,
    "noise": _noise,
    "packets": _packets,
}
"""In the order in which they act: the electrodes, the amplifier, the radio."""


def parse_faults(text: str) -> dict[str, float]:
    """From `pops+sweat=2` to each fault's strength."""
    faults = {}
    for term in filter(None, text.split("+")):
        name, _, given = term.partition("=")
        if name not in FAULTS:
            raise InputError(
                f"There is no simulator {name!r}. Use sim, sim:rested, sim:deprived, or faults as "
                f"in sim:pops+sweat=2, from {', '.join(FAULTS)}."
            )
        is_number = given.replace(".", "", 1).isdecimal()
        faults[name] = float(given) if is_number else 1.0
        if (given and not is_number) or not _STRENGTHS[0] <= faults[name] <= _STRENGTHS[1]:
            raise InputError(f"The strength of {name} is {given!r}. Pass a number from 0.1 to 10.")
    return faults


def with_faults(source: Source, strengths: Mapping[str, float], seed: int = 0) -> Iterator[Event]:
    """The source's events, with the named faults in its samples."""
    for event in source:
        if isinstance(event, StreamInfo):
            rate = event.rate
            position = 0
            rngs = np.random.default_rng(seed).spawn(len(FAULTS))
            faults = [
                make(_Setup(rate, len(event.channels), strengths[name], rng))
                for (name, make), rng in zip(FAULTS.items(), rngs, strict=True)
                if name in strengths
            ]
        elif isinstance(event, Chunk):
            position += event.span
            samples = event.samples
            times = np.arange(position - samples.shape[1], position) / rate
            for fault in faults if samples.size else ():
                samples = fault(samples, times)
            event = Chunk(samples, event.gap)
        yield event
