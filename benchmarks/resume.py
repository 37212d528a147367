"""How long `--resume` takes to catch up with eight hours of a Muse, its motion and PPG included.

python benchmarks/resume.py
"""

import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from ratios import Verdicts

import hypnostream
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.streamer.stream import AuxChunk, AuxStream, Chunk, Started, StreamInfo

NIGHT_S = 8 * 3600
AUX = tuple(
    AuxStream(kind, kind, unit, rate, tuple(f"{kind[:5]} {axis}" for axis in "XYZ"))
    for kind, unit, rate in (("acceleration", "g", 52), ("gyroscope", "deg/s", 52), ("PPG", "", 64))
)


def headset(seconds, began):
    rng = np.random.default_rng(0)
    info, *chunks = SourceSpec.parse("sim").at_full_speed().open_for(seconds)
    yield StreamInfo(info.rate, info.channels, serial="serial number 1", aux=AUX)
    yield Started(began)
    for epoch, chunk in enumerate(each for each in chunks if isinstance(each, Chunk)):
        for stream in AUX:
            yield AuxChunk(stream, 30 * epoch, rng.normal(0.58, 0.003, (3, 30 * stream.rate)))
        yield chunk


def main():
    now = datetime.now(UTC)
    with tempfile.TemporaryDirectory() as folder:
        files = {"record": Path(folder, "a.bdf"), "report": Path(folder, "a.html"), "resume": True}
        for _ in hypnostream.monitor(headset(NIGHT_S, now - timedelta(seconds=NIGHT_S)), **files):
            pass
        start = time.perf_counter()
        messages = hypnostream.monitor(headset(30, now), **files)
        assert len(next(messages).hypnogram) == NIGHT_S // 30
        seconds = time.perf_counter() - start
        messages.close()
    print(f"Eight hours are caught up in {seconds:.1f} s")
    verdicts = Verdicts()
    verdicts.check("times real time", NIGHT_S / seconds, "≥", NIGHT_S // 15)
    verdicts.exit()


if __name__ == "__main__":
    main()
