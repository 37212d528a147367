"""Writes a simulated study, to try `features`, `train` and `select` on.

    python examples/make_study.py FOLDER

The worse a night was, the more theta its recording has at Fz and Cz. No real person is in it.
"""

import sys
from pathlib import Path

import numpy as np

import hypnostream

RATE, SECONDS = 128, 90
CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
THETA_GAIN = {"good": 1.0, "normal": 1.8, "poor": 3.2}


def resting(label: str, rng: np.random.Generator) -> hypnostream.Source:
    hz = np.fft.rfftfreq(RATE * SECONDS, 1 / RATE)
    gain = np.tile(80 * np.sqrt(1 / (1 + hz**1.8) + 0.3 * np.exp(-((hz - 10) ** 2))), (len(CAP), 1))
    gain[np.ix_(np.isin(CAP, ["Fz", "Cz"]), (hz >= 4) & (hz <= 7))] *= THETA_GAIN[label]
    white = np.fft.rfft(rng.standard_normal((len(CAP), RATE * SECONDS)))
    yield hypnostream.StreamInfo(RATE, CAP, simulated=True)
    yield hypnostream.Chunk(np.fft.irfft(white * gain) * rng.uniform(0.85, 1.15))


if __name__ == "__main__":
    folder, rng, rows = Path(sys.argv[1]), np.random.default_rng(0), ["file,person,label"]
    folder.mkdir(exist_ok=True)
    for person in ("p1", "p2", "p3", "p4", "p5", "p6"):
        for label in THETA_GAIN:
            name = f"{person}-{label}.edf"
            list(hypnostream.monitor(resting(label, rng), record=folder / name))
            rows.append(f"{name},{person},{label}")
    (folder / "study.csv").write_text("\n".join(rows))
    print(f"Wrote {folder / 'study.csv'}.")
