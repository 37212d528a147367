"""The cost of a second of signal, beside BrainFlow, MNE, YASA and the floor. Needs the peers extra.

    python benchmarks/one_second.py

Each library takes the raw signal's band power for a check, filters, and takes band power, DE and
the LDS. Only Hypnostream also judges the signal and builds the `bands` message. The whole monitor
adds the stager, the sleep-quality model and the messages' JSON.
"""

import one_thread  # noqa: F401, I001

import logging
from functools import partial
from importlib.resources import files

import mne
import numpy as np
import yasa
from brainflow import data_filter
from brainflow.data_filter import DataFilter, FilterTypes, WindowOperations
from ratios import Verdicts, eeg_like, fastest
from scipy import signal

from hypnostream import Chunk, StreamInfo
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.models.loading import for_monitoring
from hypnostream.streamer.messages import encode
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.signal.smoothing import KalmanSmoother
from hypnostream.streamer.signal.spectrum import BANDS, differential_entropy

SECONDS = 60
MONITOR_MINUTES = 15  # the period of the fallback derivations' batches
MUSE_PACKET = 12
HEADSETS = {
    256: ("TP9", "AF7", "AF8", "TP10"),
    250: MONTAGES["cyton"],
    1000: MONTAGES["neuroscan62"],
}
# On Python 3.11, BrainFlow finds its library only by the package's name.
data_filter.files = lambda _: files("brainflow")


def hypnostream(n_channels, rate):
    pipeline = Pipeline("benchmark")
    pipeline.configure(StreamInfo(rate, [f"Ch{number}" for number in range(n_channels)]))
    return pipeline.push


def whole_monitor(channels, rate, *, everything=False):
    """`everything` is --every 5, --events and --samples."""
    models = for_monitoring(every=5, events=True) if everything else for_monitoring()
    pipeline = Pipeline("benchmark", models, samples=everything)
    pipeline.configure(StreamInfo(rate, channels))
    return lambda chunk: [encode(message) for message in pipeline.push(chunk)]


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


def peer(filtered, band_power, n_channels):
    smoother = KalmanSmoother((n_channels, len(BANDS)))
    return lambda second: (
        band_power(second),
        smoother.step(differential_entropy(band_power(filtered(second)))),
    )


def streaming_filter(n_channels, rate):
    """The filters of MNE and YASA cannot stream, so SciPy's stands in, as it does in MNE-LSL."""
    sos, state = sections(rate), np.zeros((3, n_channels, 2))

    def filtered(second):
        result, state[:] = signal.sosfilt(sos, second, zi=state)
        return result

    return filtered


def with_brainflow(n_channels, rate):
    def filtered(second):
        for row in (result := second.copy()):
            DataFilter.perform_highpass(row, rate, 0.3, 2, FilterTypes.BUTTERWORTH, 0)
            for hz in (50, 60):
                DataFilter.perform_bandstop(
                    row, rate, hz - 1.25, hz + 1.25, 1, FilterTypes.BUTTERWORTH, 0
                )
        return result

    def band_power(second):
        spectra = (DataFilter.get_psd(row, rate, WindowOperations.HANNING) for row in second)
        return np.array(
            [[DataFilter.get_band_power(psd, *band) for band in BANDS.values()] for psd in spectra]
        )

    return peer(filtered, band_power, n_channels)


def with_mne(n_channels, rate):
    bands = band_matrix(np.arange(rate // 2 + 1))
    welch = partial(
        mne.time_frequency.psd_array_welch, sfreq=rate, n_fft=rate, window="hann", verbose=False
    )
    return peer(
        streaming_filter(n_channels, rate), lambda second: welch(second)[0] @ bands, n_channels
    )


def with_yasa(n_channels, rate):
    bands = [(*edges, name) for name, edges in BANDS.items()]

    def band_power(second):
        hz, psd = signal.welch(second, rate, nperseg=rate)
        return yasa.bandpower_from_psd_ndarray(psd, hz, bands, relative=False).T

    return peer(streaming_filter(n_channels, rate), band_power, n_channels)


def feeding(push, pieces):
    return lambda: [push(piece) for piece in pieces]


def main():
    logging.disable(logging.WARNING)
    verdicts = Verdicts()
    for rate, channels in HEADSETS.items():
        n_channels = len(channels)
        samples = eeg_like(n_channels, rate, SECONDS)
        seconds = [each.copy() for each in np.split(samples, SECONDS, axis=1)]
        peers = {"floor": floor, "BrainFlow": with_brainflow, "MNE": with_mne, "YASA": with_yasa}
        works = {name: feeding(make(n_channels, rate), seconds) for name, make in peers.items()}
        works["Hypnostream"] = feeding(hypnostream(n_channels, rate), list(map(Chunk, seconds)))
        # Each minute of the period is timed by itself, so that none hides behind a cheaper one.
        a_minute = feeding(whole_monitor(channels, rate), list(map(Chunk, seconds)))
        works |= dict.fromkeys(range(MONITOR_MINUTES), a_minute)
        if n_channels == 4:
            works["packets"] = feeding(
                hypnostream(n_channels, rate), list(Chunk(samples).split(MUSE_PACKET))
            )
            works["everything"] = feeding(
                whole_monitor(channels, rate, everything=True),
                MONITOR_MINUTES * list(Chunk(samples).split(MUSE_PACKET)),
            )
        times = fastest(works, rounds=15)
        times["monitor"] = np.mean([times.pop(minute) for minute in range(MONITOR_MINUTES)])
        if everything := times.pop("everything", None):
            verdicts.check(
                "everything on, in % of a core",
                100 * everything / MONITOR_MINUTES / SECONDS,
                "<",
                2,
            )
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
        verdicts.check(
            "the whole monitor, over the floor",
            times["monitor"] / times["floor"],
            "≤",
            7 if n_channels == 4 else 15,
        )
        if packets:
            verdicts.check(
                f"in packets of {MUSE_PACKET}, over whole seconds", packets / own, "≤", 1.5
            )
    verdicts.exit()


if __name__ == "__main__":
    main()
