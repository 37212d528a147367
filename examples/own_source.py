"""A source of your own is a generator: a description, then chunks in microvolts.

This one sends noise, as an unplugged amplifier would, so the monitor gives reasons, not stages.
"""

import numpy as np

import hypnostream


def my_amplifier() -> hypnostream.Source:
    yield hypnostream.StreamInfo(rate=250, channels=("Fp1", "M2"))
    rng = np.random.default_rng(0)
    for _ in range(60):
        yield hypnostream.Chunk(rng.normal(0, 20, size=(2, 250)))


for message in hypnostream.monitor(my_amplifier(), name="bench"):
    if isinstance(message, hypnostream.Stage):
        print(message.epoch, message.stage, message.reason)
