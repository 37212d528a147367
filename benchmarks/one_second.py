"""The cost of a second of signal, beside BrainFlow, MNE, YASA and the floor. Needs the peers extra.

    python benchmarks/one_second.py

Hypnostream checks, filters, takes PSD and DE, smooths, and builds the `bands` message. The peers
only filter and take band power and DE, and their filters keep no state between seconds.
"""

import one_thread  # noqa: F401, I001

import logging

import mne
import numpy as np
import yasa
from brainflow.data_filter import DataFilter, FilterTypes, WindowOperations
from ratios import Verdicts, eeg_like, fastest
from scipy import signal

from hypnostream import Chunk, StreamInfo
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.spectrum import BANDS, differential_entropy

SECONDS, MUSE_PACKET = 60, 12


def hypnostream(n_channels, rate):
    pipeline = Pipeline("benchmark")
    pipeline.configure(StreamInfo(rate, [f"Ch{number}" for number in range(n_channels)]))
    return pipeline.push


def sections(rate):
    """The same filter as Hypnostream's: a high-pass and two notches."""
    notches = [np.concatenate(signal.iirnotch(hz, hz / 2.5, fs=rate)) for hz in (50, 60)]
    return np.vstack([signal.butter(2, 0.3, "highpass", fs=rate, output="sos"), *notches])


def band_matrix(hz):
    return np.array([(low <= hz) & (hz <= high) for low, high in BANDS.values()], float).T


def floor(n_channels, rate):
    sos, state = sections(rate), np.zeros((3, n_channels, 2))
    bands = band_matrix(np.arange(rate // 2 + 1))
    return lambda second: np.abs(np.fft.rfft(signal.sosfilt(sos, second, zi=state)[0])) ** 2 @ bands


def with_brainflow(n_channels, rate):
    def of_channel(row):
        DataFilter.perform_highpass(row, rate, 0.3, 2, FilterTypes.BUTTERWORTH, 0)
        for hz in (50, 60):
            DataFilter.perform_bandstop(
                row, rate, hz - 1.25, hz + 1.25, 1, FilterTypes.BUTTERWORTH, 0
            )
        psd = DataFilter.get_psd(row, rate, WindowOperations.HANNING)
        return [DataFilter.get_band_power(psd, *band) for band in BANDS.values()]

    return lambda second: differential_entropy(np.array([of_channel(row) for row in second.copy()]))


def with_mne(n_channels, rate):
    """Its own filters cannot stream, so SciPy filters, as in MNE-LSL."""
    sos, bands = sections(rate), band_matrix(np.arange(rate // 2 + 1))

    def push(second):
        filtered = signal.sosfilt(sos, second)
        psd, _ = mne.time_frequency.psd_array_welch(
            filtered, rate, n_fft=rate, window="hann", verbose=False
        )
        return differential_entropy(psd @ bands)

    return push


def with_yasa(n_channels, rate):
    sos, bands = sections(rate), [(*edges, name) for name, edges in BANDS.items()]

    def push(second):
        hz, psd = signal.welch(signal.sosfilt(sos, second), rate, nperseg=rate)
        return differential_entropy(yasa.bandpower_from_psd_ndarray(psd, hz, bands, relative=False))

    return push


def feeding(push, pieces):
    return lambda: [push(piece) for piece in pieces]


def main():
    logging.disable(logging.WARNING)
    verdicts = Verdicts()
    for n_channels, rate in ((4, 256), (8, 250), (62, 1000)):
        samples = eeg_like(n_channels, rate, SECONDS)
        seconds = [each.copy() for each in np.split(samples, SECONDS, axis=1)]
        peers = {"floor": floor, "BrainFlow": with_brainflow, "MNE": with_mne, "YASA": with_yasa}
        works = {name: feeding(make(n_channels, rate), seconds) for name, make in peers.items()}
        works["Hypnostream"] = feeding(hypnostream(n_channels, rate), list(map(Chunk, seconds)))
        if n_channels == 4:
            works["packets"] = feeding(
                hypnostream(n_channels, rate), list(Chunk(samples).split(MUSE_PACKET))
            )
        times = fastest(works, rounds=15)
        own, packets = times["Hypnostream"], times.pop("packets", None)
        listed = ", ".join(
            f"{name} {each / SECONDS * 1e6:.0f} µs ({each / times['floor']:.1f})"
            for name, each in times.items()
        )
        print(f"{n_channels} × {rate} Hz: {listed}")
        verdicts.check("over the floor", own / times["floor"], "≤", 3)
        verdicts.check(
            "over the cheapest peer",
            own / min(times[name] for name in peers if name != "floor"),
            "<",
            1,
        )
        if packets:
            verdicts.check(
                f"in packets of {MUSE_PACKET}, over whole seconds", packets / own, "≤", 1.5
            )
    verdicts.exit()


if __name__ == "__main__":
    main()
