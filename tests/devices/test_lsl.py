import numpy as np
import pytest

import hypnostream
from hypnostream.streamer.errors import InputError
from support.command import hypnostream as command
from support.command import json_lines, refusal
from support.signals import MUSE, of_kind

NEUROSCAN = {"count": 62, "rate": 1000, "packet": 40}
COUNTS = NEUROSCAN | {"format": "int32", "per_microvolt": 50}


def listen(outlet, **options):
    messages = list(hypnostream.monitor(outlet.source, duration=2, **options))
    alpha = np.array([message.power for message in of_kind("bands", messages)], float)[..., 2]
    assert alpha.shape == (2, len(messages[0].channels))
    np.testing.assert_allclose(alpha, 200, rtol=0.1)
    return messages[0]


def test_a_muse_with_its_aux_channel_left_out(outlet):
    outlet(count=5, labels=[*MUSE, "Right AUX"], unix_time=True)
    outlet(type="PPG", count=3, rate=64)
    info = listen(outlet)
    assert (info.channels, info.rate, info.source) == (list(MUSE), 256, outlet.name)


def test_a_neuroscan_in_counts_with_a_montage_and_a_scale(outlet):
    outlet(**COUNTS)
    channels = listen(outlet, montage="neuroscan62", scale=0.02).channels
    assert (len(channels), channels[0], channels[27], channels[-1]) == (62, "Fp1", "Cz", "CB2")


def test_a_neuroscan_that_states_its_resolution(outlet):
    outlet(**COUNTS, settings={"Resolusion": "0.02"})
    assert listen(outlet).channels[:2] == ["Ch1", "Ch2"]


def test_counts_without_a_scale_are_refused(outlet):
    outlet(**COUNTS)
    assert "--scale" in refusal("monitor", outlet.source, "--publish", "off")


def test_labels_from_the_command_line(outlet):
    outlet(count=3)
    [found] = json_lines(command("inspect", outlet.source, "--labels", "fp1,-,T4", "--json").stdout)
    assert (found["channels"], found["samples"], found["gaps"]) == (["Fp1", "T8"], 768, [])


def test_fewer_labels_than_channels(outlet):
    outlet(labels=["Fp1", "Fp2"])
    assert listen(outlet).channels == ["Fp1", "Fp2", "Ch3", "Ch4"]


def test_volts_as_mne_lsl_declares_them(outlet):
    outlet(labels=MUSE, unit="0", per_microvolt=1e-6)
    assert listen(outlet).channels == list(MUSE)


@pytest.mark.parametrize("stream", [{"type": "PPG"}, {"count": 2, "labels": ["ECG", "EOG"]}])
def test_a_stream_without_eeg_is_refused(outlet, stream):
    outlet(**stream)
    assert "--channels" in refusal("monitor", outlet.source, "--publish", "off")


def test_of_several_streams_the_user_chooses_one(outlet):
    outlet(source_id=f"{outlet.name}-a")
    outlet(source_id=f"{outlet.name}-b", count=2)
    with pytest.raises(InputError, match=f"lsl:{outlet.name}-a, lsl:{outlet.name}-b"):
        listen(outlet)
    outlet.source += "-b"
    assert f"{outlet.source} " in command("devices").stdout
    assert len(listen(outlet).channels) == 2


def test_waiting_can_be_limited(outlet):
    assert "Switch the headset on" in refusal("inspect", outlet.source, "--wait", "0")
