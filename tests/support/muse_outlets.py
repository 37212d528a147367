"""A Muse's LSL streams as each of its senders opens them, run as a process.

Its arguments are the sender and the headset's addresses. The wearer lies on their back, and the
first PPG channel carries the same 1 Hz wave as the first EEG channel.
"""

import sys
import time

import numpy as np
from loopback import confine_lsl

EEG = ["TP9", "AF7", "AF8", "TP10"]
XYZ = ["X", "Y", "Z"]
PACKET_S = 12 / 256


def streams_of(sender, address):
    """Each one's signal, name, type, source ID, rate, labels and unit."""
    if sender == "muselsl":
        own = f"Muse{address}"
        return [
            ("eeg", "Muse", "EEG", own, 256, EEG, "microvolts"),
            ("accel", "Muse", "ACC", own, 52, XYZ, "g"),
            ("gyro", "Muse", "GYRO", own, 52, XYZ, "dps"),
            ("ppg", "Muse", "PPG", own, 64, ["PPG1", "PPG2", "PPG3"], "mmHg"),
        ]
    if sender == "BlueMuse":
        name, own = f"Muse-1A2B ({address})", "LSLBridge"
        telemetry = ["Battery", "Fuel", "ADC Voltage", "Temperature"]
        return [
            ("eeg", f"{name} EEG", "EEG", own, 256, EEG, "microvolts"),
            ("accel", f"{name} Accelerometer", "Accelerometer", own, 52, XYZ, "g"),
            ("ppg", f"{name} PPG", "PPG", own, 64, ["PPG1", "PPG2", "PPG3"], "mmHg"),
            ("battery", f"{name} Telemetry", "Telemetry", own, 1, telemetry, ""),
        ]
    motion = [f"{sensor}_{axis}" for sensor in ("ACC", "GYRO") for axis in XYZ]
    return [
        ("eeg", f"Muse-EEG ({address})", "EEG", f"{address}_eeg", 256, EEG, ""),
        ("accel", f"Muse-ACCGYRO ({address})", "ACCGYRO", f"{address}_accgyro", 52, motion, ""),
        ("ppg", f"Muse-OPTICS ({address})", "PPG", f"{address}_optics", 64, list("abcd"), ""),
        ("battery", f"Muse-BATTERY ({address})", "Battery", f"{address}_battery", 0.2, ["b"], "%"),
    ]


def values_of(signal, seconds, count, rng):
    values = rng.normal(size=(len(seconds), count))
    wave = np.sin(2 * np.pi * seconds)
    if signal == "eeg":
        values += 20 * np.sin(20 * np.pi * seconds)[:, None]
        values[:, 0] += 50 * wave
    elif signal == "ppg":
        values[:, 0] += 200_000 + 500 * wave
    elif signal == "accel":
        values = values / 1000 - (np.arange(count) == 0)
    elif signal == "battery":
        values[:, 0] = 25
    return values.astype(np.float32)


def send(pylsl, sender, addresses):
    outlets = []
    for address in addresses:
        for signal, name, kind, source_id, rate, labels, unit in streams_of(sender, address):
            info = pylsl.StreamInfo(name, kind, len(labels), rate, "float32", source_id)
            channels = info.desc().append_child("channels")
            for label in labels:
                channel = channels.append_child("channel")
                channel.append_child_value("label", label)
                channel.append_child_value("unit", unit)
            outlets.append((pylsl.StreamOutlet(info), signal, rate, len(labels)))
    print("ready", flush=True)
    rng, start = np.random.default_rng(0), pylsl.local_clock()
    for packet in range(1, round(3600 / PACKET_S)):
        time.sleep(max(start + packet * PACKET_S - pylsl.local_clock(), 0))
        for outlet, signal, rate, count in outlets:
            first, last = (int(it * PACKET_S * rate + 1e-6) for it in (packet - 1, packet))
            if len(seconds := np.arange(first + 1, last + 1) / rate):
                outlet.push_chunk(values_of(signal, seconds, count, rng), start + seconds[-1])


if __name__ == "__main__":
    confine_lsl()
    import pylsl

    send(pylsl, sys.argv[1], sys.argv[2:])
