"""The figures of `--tables` beside SciPy's and YASA's, on real nights with their scorers' stages.

    python benchmarks/tables.py DATA

It needs the peers extra. Events are compared where both detectors found the same one.
"""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import yasa
from ratios import Verdicts
from scipy.signal import butter, hilbert, sosfiltfilt, welch

import hypnostream


def both_found(ours, theirs):
    """A row for each of our events that overlaps one of YASA's."""
    pairs = ours.merge(theirs, how="cross")
    overlaps = (pairs.onset < pairs.End) & (pairs.Start < pairs.onset + pairs.duration)
    return pairs[overlaps].drop_duplicates("onset")


def compare(what, ours, theirs):
    print(
        f"  {what}, of {len(ours)}: median {ours.median():.4g}, and YASA's {theirs.median():.4g}; "
        f"r = {np.corrcoef(ours, theirs)[0, 1]:.2f}"
    )


def check_spectra(tables, samples, rate, verdicts):
    epochs = tables["epochs"].query("clean == 1")
    cut = samples[: len(tables["epochs"]) * 30 * rate].reshape(-1, 30 * rate)[epochs.epoch]
    hz, density = welch(cut, rate, nperseg=4 * rate)
    errors = []
    for stage, own in tables["spectra"].query("epochs >= 10").groupby("stage"):
        theirs = density[epochs.stage == stage].mean(axis=0)[np.isin(hz, own.frequency)]
        errors.append(np.abs(own.density.to_numpy() / theirs - 1))
    worst = np.max(errors, axis=0)
    print(f"  spectra, the worst error at 0.5 Hz: {worst[0]:.0%}, and at 0.75 Hz: {worst[1]:.0%}")
    verdicts.check("the worst from 1 Hz up", worst[2:].max(), "<", 0.05)
    delta = density[:, (hz >= 0.5) & (hz < 4)].sum(axis=1) / 4
    in_nrem = epochs.stage.isin(["N2", "N3"])
    error = abs(epochs.delta[in_nrem].mean() / delta[in_nrem].mean() - 1)
    verdicts.check("slow-wave activity, the error", error, "<", 0.03)


def check_events(events, raw, verdicts):
    events = events[events.stage.isin(["N2", "N3"])]
    found = yasa.spindles_detect(raw, freq_sp=(11, 16), verbose="error").summary()
    spindles = both_found(events.query("type == 'spindle'"), found)
    compare("spindles' frequency", spindles.frequency, spindles.Frequency)
    error = (spindles.frequency - spindles.Frequency).abs().median()
    verdicts.check("its median error in Hz", error, "<", 0.3)
    is_alike = (spindles.frequency < 13) == (spindles.Frequency < 13)
    print(f"  slow or fast alike: {is_alike.mean():.0%}")

    # YASA's own band, 0.3 to 1.5 Hz, flattens a wave. This one is as wide as ours.
    found = yasa.sw_detect(raw, freq_sw=(0.3, 4), verbose="error").summary()
    waves = both_found(events.query("type == 'slow_wave'"), found)
    waves = waves[(waves.peak - waves.NegPeak).abs() < 0.3]
    compare("slow waves' slope", waves.slope, waves.PTP / (waves.PosPeak - waves.NegPeak))

    coupled = events.query("type == 'spindle' and coupled == 1")
    rate = raw.info["sfreq"]
    slow = sosfiltfilt(butter(2, (0.5, 2), "bandpass", fs=rate, output="sos"), raw.get_data()[0])
    theirs = hilbert(slow)[np.round(coupled.peak * rate).astype(int)]
    errors = np.angle(np.exp(1j * np.radians(coupled.phase.to_numpy())) / theirs, deg=True)
    what = f"coupling phase against SciPy, of {len(errors)}: the median error in degrees"
    verdicts.check(what, np.median(np.abs(errors)), "<", 15)


def check_transitions(tables, verdicts):
    stages = tables["epochs"].stage
    counts, _ = yasa.Hypnogram(stages.tolist()).transition_matrix()
    counts = counts.rename(index={"WAKE": "W"}, columns={"WAKE": "W"})
    ours = tables["transitions"].pivot(index="from", columns="to", values="count")
    verdicts.check("transitions that differ", (ours - counts).abs().sum().sum(), "≤", 0)


def main(data):
    verdicts = Verdicts()
    for path in sorted(data.glob("nights/*.edf")):
        print(path.stem)
        with tempfile.TemporaryDirectory() as folder:
            hypnostream.score(path, stages=path.with_suffix(".hypnogram.txt"), tables=folder)
            tables = {each.stem: pd.read_csv(each) for each in Path(folder).iterdir()}
        raw = mne.io.read_raw_edf(path, preload=True, verbose=False)
        check_spectra(tables, raw.get_data(units="uV")[0], int(raw.info["sfreq"]), verdicts)
        check_events(tables["events"], raw, verdicts)
        check_transitions(tables, verdicts)
    verdicts.exit()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
