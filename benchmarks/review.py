"""From a key or a click to the drawn page, in eight hours with EOG and EMG, in real Chromium.

    python benchmarks/review.py

It needs the dev extra and Chromium. Times run from the event to the frame after the drawing.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
from playwright.sync_api import sync_playwright
from ratios import Verdicts, eeg_like

RATE = 256
HOURS = 8
CHANNELS = ("F4-M1", "F3-M2", "C4-M1", "C3-M2", "O2-M1", "O1-M2", "EOG L", "EOG R", "EMG Chin")
TRIES = 100
TIMED = """async ([key, epoch]) => {
  const traces = document.getElementById("traces");
  const field = document.getElementById("epoch");
  const began = performance.now();
  if (key) {
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  } else {
    field.value = epoch;
    field.dispatchEvent(new Event("change"));
  }
  while (traces.dataset.epoch !== String(epoch)) await new Promise(requestAnimationFrame);
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - began;
}"""


def main(path):
    rows = zip(CHANNELS, np.tile(eeg_like(len(CHANNELS), RATE, 3600), HOURS), strict=True)
    signals = [edfio.EdfSignal(x, RATE, label=it, physical_dimension="uV") for it, x in rows]
    edfio.Edf(signals).write(path)
    command = [sys.executable, "-m", "hypnostream", "review", path, "--no-browser", "--scorer", "x"]
    far = np.random.default_rng(0).permutation(np.arange(4 * TRIES, 120 * HOURS, 5))[:TRIES]
    moves = {
        "the next page": [("ArrowRight", 1 + n) for n in range(TRIES)],
        "a stage and the next page": [("2", 1 + TRIES + n) for n in range(TRIES)],
        "a jump": [("", int(epoch)) for epoch in far],
    }
    verdicts = Verdicts()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as review:
        address = next(line for line in review.stdout if line.startswith("http"))
        with sync_playwright() as driver:
            browser = driver.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            )
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            page.goto(address)
            page.wait_for_selector('#traces[data-epoch="0"]')
            for name, steps in moves.items():
                times = []
                for step in steps:
                    page.wait_for_timeout(200)  # as fast as anybody scores
                    times.append(page.evaluate(TIMED, step))
                print(f"{name}: the median is {np.median(times):.0f} ms")
                verdicts.check("its 95th percentile in ms", np.percentile(times, 95), "<", 100)
        review.terminate()
    verdicts.exit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "night.edf")
