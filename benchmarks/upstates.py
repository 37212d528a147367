"""How well `--upstates` hits the slow waves of real nights, none of which it was fitted on.

    python benchmarks/upstates.py FOLDER [--fit]

FOLDER holds `nights/*.edf`, each with its `.hypnogram.txt`. With --fit, the filter is first fitted
on `stretches/*_N3.edf`, and stored in the package.
"""

import sys
from pathlib import Path

import numpy as np
from ratios import Verdicts

import hypnostream
from hypnostream.devices.source_spec import replay_file
from hypnostream.models.features.slow_phase import analytic_signal, value_at
from hypnostream.models.upstates.predictor import WEIGHTS
from hypnostream.models.upstates.training import Stretch, fit

CREDIT = (
    "Real and imaginary taps at 50 Hz, newest first, of the filters ahead and in hindsight.\n"
    "Fitted on N3 of the St. Vincent's University Hospital / UCD Sleep Apnea Database (PhysioNet)."
)


def first_channel(path):
    info, *events = replay_file(path)
    chunks = [event.samples[0] for event in events if isinstance(event, hypnostream.Chunk)]
    return np.concatenate(chunks), info.rate


def measure(path, verdicts):
    messages = hypnostream.monitor(path, speed="max", upstates=True)
    times = np.array([message.at for message in messages if message.kind == "upstate"])
    samples, rate = first_channel(path)
    phases = np.angle(value_at(analytic_signal(samples, rate), rate, times))
    scored = hypnostream.score(path.with_suffix(".hypnogram.txt")).stages
    stages = np.array([*scored, None])[np.minimum(times // 30, len(scored)).astype(int)]
    resultant = np.exp(1j * phases).mean()
    spread = np.degrees(np.sqrt(-2 * np.log(abs(resultant))))
    print(f"{path.name}: {len(times)} up-states, circular SD {spread:.0f}°")
    verdicts.check("% in the positive half-wave", 100 * np.mean(np.cos(phases) > 0), "≥", 90)
    verdicts.check("mean error in degrees", abs(np.degrees(np.angle(resultant))), "≤", 15)
    verdicts.check("in a minute of N3", 2 * np.sum(stages == "N3") / scored.count("N3"), "≥", 20)
    verdicts.check("% in W or REM", 100 * np.mean((stages == "W") | (stages == "REM")), "≤", 3)


def main(folder, *flags):
    if "--fit" in flags:
        paths = sorted(Path(folder).glob("stretches/*_N3.edf"))
        weights = fit([Stretch.of(*first_channel(path)) for path in paths])
        np.savetxt(WEIGHTS, weights.T, "%.7f", header=CREDIT)
    verdicts = Verdicts()
    for path in sorted(Path(folder).glob("nights/*.edf")):
        measure(path, verdicts)
    verdicts.exit()


if __name__ == "__main__":
    main(*sys.argv[1:])
