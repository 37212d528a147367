"""Signals to test with, and short ways to run them through the pipeline."""

import msgspec
import numpy as np

from hypnostream.models.loading import ModelSpec, load
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.stream import Chunk, StreamInfo

MUSE = ("TP9", "AF7", "AF8", "TP10")


def sine(hz, amplitude, seconds, rate):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate + 0.3)


def eeg_like(seconds, rate, n_channels=1, seed=0):
    """Noise of about 15 µV whose spectrum falls as that of EEG does."""
    length = round(seconds * rate)
    hz = np.fft.rfftfreq(length, 1 / rate)
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal((n_channels, length)))
    return np.fft.irfft(white * np.sqrt(rate / 2 * 100 / (1 + hz**1.8)), length)


def changing_signal():
    """Twelve minutes at 100 Hz, of alpha, then spindles, and then slow waves."""
    rhythms = [sine(hz, size, 240, 100) for hz, size in ((10, 15), (13, 5), (1.2, 40))]
    return eeg_like(720, 100) + np.concatenate(rhythms)


def pipeline(rate, channels, *, staged=False, mains=None):
    if isinstance(channels, int):
        channels = [f"Ch{number + 1}" for number in range(channels)]
    made = Pipeline("test", ModelSet(load(ModelSpec.named()) if staged else None), mains=mains)
    made.configure(StreamInfo(rate, channels))
    return made


def bands_of(samples, rate, **options):
    samples = np.atleast_2d(samples)
    return pipeline(rate, len(samples), **options).push(Chunk(samples))


def stages_of(samples, rate, channels=("Fpz-Cz",)):
    messages = pipeline(rate, channels, staged=True).push(Chunk(np.atleast_2d(samples)))
    return of_kind("stage", messages)


def of_kind(kind, messages):
    return [message for message in messages if message.kind == kind]


def timeless(messages):
    """Messages without the wall clock's part in them."""
    return [msgspec.to_builtins(message) | {"time": None, "run": None} for message in messages]


def gather(source):
    """A source's description, its samples with NaN in the gaps, and its notices."""
    events = list(source)
    info = [event for event in events if isinstance(event, StreamInfo)][-1]
    parts = [
        np.hstack([np.full((len(info.channels), event.gap), np.nan), event.samples])
        for event in events
        if isinstance(event, Chunk) and event.span
    ]
    return info, np.hstack(parts), [event.detail for event in events if hasattr(event, "detail")]
