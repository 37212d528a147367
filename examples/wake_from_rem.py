"""Rings after five unbroken minutes of REM, and marks the awakening in the recording.

For research only, such as a study of dream reports. The stages are a model's, so have them scored.

    hypnostream monitor lsl --control 5557 --record night.bdf
    python examples/wake_from_rem.py

It may start in the middle of the night, or of a REM period.
"""

import argparse
import asyncio
import sys

import hypnostream


async def wake(endpoint: str, control: str, source: str | None, minutes: float) -> str:
    kinds = ["stage", "status"]
    epochs = round(2 * minutes)
    async with (
        hypnostream.Subscriber(endpoint, kinds=kinds, sources=source or []) as messages,
        hypnostream.AsyncClient(control, source=source) as monitor,
    ):
        async for message in messages:
            if message.kind == "status" and message.state == "ended":
                break
            if message.kind == "stage" and message.stage == "REM":
                # The monitor also knows the epochs that this program has missed.
                night = await monitor.night()
                if night.stages[-epochs:] == ["REM"] * epochs:
                    at = await monitor.mark("awakening from REM")
                    return f"\aWake up: {minutes:g} minutes of REM, at minute {at / 60:.1f}."
    return "The night ended without so long a REM period."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Ring during REM, for research only.")
    parser.add_argument("endpoint", nargs="?", default="5556")
    parser.add_argument("--control", default="5557")
    parser.add_argument("--source", help="the bed, where there are several")
    parser.add_argument("--minutes", type=float, default=5)
    given = parser.parse_args()
    try:
        print(asyncio.run(wake(given.endpoint, given.control, given.source, given.minutes)))
    except hypnostream.HypnostreamError as error:
        sys.exit(str(error))
