"""Real files, as vendors and users saved them, against values that other readers gave."""

import json

import numpy as np
import pytest

import hypnostream
from hypnostream.devices.channels.names import standard_name
from support.command import hypnostream as command
from support.command import json_lines, refusal
from support.files import inspect
from support.reference import reference
from support.signals import of_kind

RECORDINGS = """
    edf_plain_asalab.edf edfplus_c_clinical.edf edfplus_d_clinical.edf edf_mixed_rates_sleepedf.edf
    bdf_status_channel.bdf curry8/Float.cdt brainvision/test.vhdr eeglab_onefile.set
    resting_eyes_open_raw.fif muse_labrecorder.xdf xdf_clock_resets.xdf openbci_old_header.txt
    openbci_v6_header.txt brainflow_ganglion.txt muselsl.csv emotiv_epoc_eye_state.csv
"""
# The person in edf_mixed_rates_sleepedf.edf may be among those whom the stager learned from.
AWAKE = """
    resting_eyes_open_raw.fif openbci_old_header.txt brainflow_ganglion.txt
    emotiv_epoc_eye_state.csv edfplus_c_clinical.edf edfplus_d_clinical.edf
"""
OTHER_GAPS = {"xdf_clock_resets.xdf": [273.6], "brainflow_ganglion.txt": [0.01]}


def vendor_file(name):
    """Its path, and the options that it needs."""
    if name.endswith((".cdt", ".vhdr", ".set", ".fif")):
        pytest.importorskip("mne", reason="MNE comes with the formats extra")
    return reference(f"formats/{name}"), {"rate": 128} if "emotiv" in name else {}


def expected(name):
    return json.loads(reference("formats/expected.json").read_text(encoding="utf-8"))[name]


def replayed(name, **more):
    path, options = vendor_file(name)
    return list(hypnostream.monitor(path, speed=np.inf, **options, **more))


@pytest.mark.parametrize("name", RECORDINGS.split())
def test_a_recording_is_understood_and_replays(name):
    (path, options), facts = vendor_file(name), expected(name)
    found = inspect(path, **options)
    labels = [label or f"Ch{n}" for n, label in enumerate(facts["eeg_channels"], 1)]
    assert (found.rate, found.samples) == (facts["sfreq"], facts["n_samples"])
    assert list(found.channels) == [standard_name(label) or label for label in labels]
    np.testing.assert_allclose(found.first_sample[:4], facts["first_sample_uv"], rtol=1e-5)
    lengths = OTHER_GAPS.get(name, [gap["length_s"] for gap in facts.get("gaps", [])])
    assert [gap.length for gap in found.gaps] == pytest.approx(lengths, rel=1e-3)
    for gap, known in zip(found.gaps, facts.get("gaps", []), strict=False):
        assert gap.start == pytest.approx(known["starts_s"], abs=1e-3)
    seconds = found.samples / found.rate + sum(gap.length for gap in found.gaps)
    assert len(of_kind("bands", replayed(name))) == int(seconds + 1e-6)


@pytest.mark.parametrize("name", ["mindmonitor_1hz.csv", "mindmonitor_spreadsheet_resaved.csv"])
def test_mind_monitor_snapshots_get_advice(name):
    assert "set the recording interval to Constant" in refusal("inspect", vendor_file(name)[0])


def test_people_who_are_awake_are_staged_awake():
    stages = {name: [m.stage for m in of_kind("stage", replayed(name))] for name in AWAKE.split()}
    print(stages)
    scored = [stage for each in stages.values() for stage in each if stage]
    assert len(scored) >= 25
    assert scored.count("W") >= 0.9 * len(scored)


@pytest.mark.parametrize("eyes", ["closed", "open"])
@pytest.mark.parametrize(
    "name", [n for n in RECORDINGS.split() if n.startswith(("muse", "open", "brainf"))]
)
@pytest.mark.slow
def test_a_stranger_in_a_real_wearable_is_never_poor(name, eyes):
    assert "poor" not in [m.label for m in of_kind("sleep_quality", replayed(name, eyes=eyes))]
    done = command("check", vendor_file(name)[0], "--eyes", eyes, "--publish", "off", code=None)
    assert done.returncode in (3, 5)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("SC4001EC-Hypnogram.edf", [1997, 58, 250, 220, 125, 230]),
        ("yasa_integers.txt", [43, 22, 318, 182, 155, 0]),
        ("noxturnal_events.csv", [213, 66, 466, 364, 249, 139]),  # its times have four holes
    ],
)
def test_real_hypnograms(name, counts):
    [found] = json_lines(
        command("inspect", reference(f"formats/hypnograms/{name}"), "--json").stdout
    )
    assert (list(found["counts"].values()), found["warnings"]) == (counts, [])
