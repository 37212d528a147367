"""A simulated sleeper in a four-channel headband. It tests plumbing, and proves no accuracy."""

from collections.abc import Iterator
from itertools import chain, cycle, repeat

import numpy as np

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName
from hypnostream.streamer.stream import SIMULATOR, Chunk, Event, StreamInfo

RATE = 256
_EPOCH = EPOCH_SECONDS * RATE
_TIME = np.arange(_EPOCH) / RATE

# The background between forehead and ear, in µV²/Hz at these frequencies.
_KNOTS_HZ = [0.8, 2.2, 4.4, 8.8, 17.7, 35.0, 128.0]
_BACKGROUND: dict[StageName, list[float]] = {
    "W": [30, 9, 4, 1.8, 0.9, 0.35, 0.05],
    "N1": [30, 12, 7, 1.6, 0.35, 0.06, 0.008],
    "N2": [60, 20, 7, 1.8, 0.25, 0.04, 0.005],
    "N3": [600, 90, 14, 2.4, 0.2, 0.03, 0.004],
    "REM": [30, 10, 4.5, 1.0, 0.22, 0.05, 0.005],
}
_ALPHA: dict[StageName, float] = {"W": 22, "N1": 0, "N2": 0, "N3": 0, "REM": 0.4}

# How a source under the forehead shows at TP9, AF7, AF8 and TP10, against a reference at Fpz.
_FRONTAL = np.array([[-0.75], [0.2], [0.2], [-0.75]])
_SIDEWAYS = np.array([[0.1], [0.6], [-0.6], [-0.1]])
_OFFSETS_UV = np.array([[32.0], [-18.0], [41.0], [27.0]])
_TIREDNESS = {"rested": 0, "deprived": 1}
_LOOSE_EPOCHS = range(32, 40)  # AF7 picks up hum for four minutes


def night_plan(rng: np.random.Generator) -> list[StageName]:
    """About eight hours of epochs, in five cycles that trade deep sleep for REM."""
    minutes: list[tuple[StageName, float]] = [("W", 5), ("N1", 3)]
    cycles = [
        (12, 40, 18, 10),
        (25, 30, 18, 18),
        (35, 14, 22, 24),
        (45, 4, 20, 28),
        (50, 0, 10, 32),
    ]
    for descent, deep, ascent, rem in cycles:
        minutes += [("N2", descent), ("N3", deep), ("N2", ascent), ("REM", rem)]
        minutes += [("W", 1.5), ("N1", 2.5)]
    minutes.append(("W", 6))
    runs = (repeat(stage, round(2 * length * rng.uniform(0.85, 1.15))) for stage, length in minutes)
    return list(chain.from_iterable(runs))


def simulate(scene: str, options: SourceOptions, *, endless: bool = False) -> Iterator[Event]:
    """A night, or ten minutes `rested` or `deprived`, with any faults, as in `rested+pops`.

    It depends only on `options.seed`. If it is `endless`, another follows, and so on.
    """
    first, _, rest = scene.partition("+")
    scene, faults = (first, rest) if first in _TIREDNESS else ("", scene)
    if not faults:
        return _simulate(scene, options, endless)
    from hypnostream.devices.faults import parse_faults, with_faults  # SciPy's filters load slowly

    return with_faults(_simulate(scene, options, endless), parse_faults(faults), options.seed)


def _simulate(scene: str, options: SourceOptions, endless: bool) -> Iterator[Event]:
    if options.rate not in (None, RATE):
        raise InputError(f"The simulator runs at {RATE} Hz. Leave out --rate.")
    columns = [Column(label, "uV") for label in MONTAGES["muse"]]
    layout = choose_layout(columns, options, "The simulator")
    yield StreamInfo(RATE, layout.names, SIMULATOR, simulated=True)
    rng = np.random.default_rng(options.seed)
    plan: list[StageName] = ["W"] * 20 if scene else night_plan(rng)
    sleeper = _Sleeper(rng, _TIREDNESS.get(scene, 0))
    for epoch, stage in enumerate(cycle(plan) if endless else plan):
        samples = sleeper.epoch(stage)
        if epoch in _LOOSE_EPOCHS:
            samples[1] += 700 * np.sin(2 * np.pi * 50 * _TIME) + rng.normal(0, 25, _EPOCH)
        yield Chunk(layout.apply(samples))


class _Sleeper:
    def __init__(self, rng: np.random.Generator, tiredness: float) -> None:
        self._tiredness = tiredness
        self._rng = rng
        self._tail = np.zeros((5, RATE))

    def epoch(self, stage: StageName) -> Floats:
        """Thirty seconds of (4, samples) in µV."""
        shared, *local = self._background(stage)
        frontal = shared
        sideways = np.zeros(_EPOCH)
        if stage == "W":
            frontal += self._bumps(count=4, width=0.09, height=130)  # blinks
        if stage in ("W", "N1"):
            sideways += self._waves(count=2, width=1.0, height=25, hz=0.4)  # rolling eyes
        if stage in ("N2", "N3"):
            frontal += self._waves(count=2.5 if stage == "N2" else 1, width=0.3, height=20, hz=13)
        if stage == "N2":
            frontal += self._waves(count=1, width=0.35, height=85, hz=1.1)  # K-complexes
        if stage == "N3":
            frontal += self._waves(count=6, width=0.9, height=50, hz=0.9)  # slow waves
        if stage == "REM":
            sideways += self._waves(count=4, width=0.25, height=45, hz=1.0)  # darting eyes
        hum = 3 * np.sin(2 * np.pi * 50 * _TIME)
        return (
            _FRONTAL * frontal + _SIDEWAYS * sideways + 0.25 * np.array(local) + _OFFSETS_UV + hum
        )

    def _background(self, stage: StageName) -> Floats:
        """Five independent signals, cross-faded from the last epoch's over one second."""
        length = _EPOCH + RATE
        hz = np.maximum(np.fft.rfftfreq(length, 1 / RATE), 0.01)
        levels = np.log(_BACKGROUND[stage]) + self._rng.normal(0, 0.12, len(_KNOTS_HZ))
        density = np.exp(np.interp(np.log(hz), np.log(_KNOTS_HZ), levels)) / (1 + (0.4 / hz) ** 4)
        density += _ALPHA[stage] * np.exp(-0.5 * ((hz - 10) / 0.8) ** 2)
        raised_db = 4.5 * ((hz > 3.5) & (hz < 7.5)) + 2.5 * ((hz > 12.5) & (hz < 30.5))
        density *= 10 ** (self._tiredness * raised_db / 10)
        white = np.fft.rfft(self._rng.standard_normal((5, length)))
        noise = np.fft.irfft(white * np.sqrt(density * RATE / 2), length)
        angle = np.linspace(0, np.pi / 2, RATE)
        noise[:, :RATE] = noise[:, :RATE] * np.sin(angle) + self._tail * np.cos(angle)
        self._tail = noise[:, _EPOCH:]
        return noise[:, :_EPOCH]

    def _bumps(self, *, count: float, width: float, height: float) -> Floats:
        return self._waves(count=count, width=width, height=height, hz=0)

    def _waves(self, *, count: float, width: float, height: float, hz: float) -> Floats:
        """About `count` bursts at `hz` under a bell curve; at 13 Hz they are spindles."""
        total = np.zeros(_EPOCH)
        for centre in self._rng.uniform(3, EPOCH_SECONDS - 3, self._rng.poisson(count)):
            since = _TIME - centre
            phase = self._rng.uniform(0, 2 * np.pi) if hz else 0
            bell = np.exp(-0.5 * (since / width) ** 2) * self._rng.uniform(0.7, 1.3)
            total += height * bell * np.cos(2 * np.pi * hz * since + phase)
        return total
