import subprocess
import sys

import numpy as np
import pytest

import hypnostream
from hypnostream.devices.brainflow.traits import absence, traits_of
from hypnostream.streamer.errors import InputError
from support.files import cyton_rows, read
from support.signals import of_kind, sine

pytestmark = pytest.mark.realtime


def test_the_synthetic_board_has_its_sines_in_the_right_bands():
    messages = list(hypnostream.monitor("brainflow:SYNTHETIC_BOARD", duration=3))
    info, power = messages[0], np.array(of_kind("bands", messages)[-1].power, float)
    assert (info.rate, len(info.channels), info.channels[0], info.simulated) == (
        250,
        16,
        "Fz",
        True,
    )
    assert power[:3].argmax(axis=1).tolist() == [1, 2, 3]  # 5, 10 and 15 Hz


def test_playback_gives_the_files_samples_and_ends_with_it(tmp_path):
    rows = cyton_rows(sine(10, 20, 2, 250) + 60_000)
    np.savetxt(tmp_path / "raw.txt", rows, "%.6f", "\t")
    options = {"file": str(tmp_path / "raw.txt"), "master_board": "cyton"}
    info, samples, _ = read("brainflow:playback", board_options=options)
    assert info.channels[:3] == ("Fp1", "Fp2", "C3")
    np.testing.assert_allclose(samples, rows[:, 1:9].T, atol=1e-5)

    with pytest.raises(InputError, match="Set master_board"):
        read("brainflow:playback", board_options=options | {"master_board": "muse_2"})


@pytest.mark.parametrize(
    ("board", "options", "advice"),
    [
        ("cytn", {}, "Did you mean cyton"),
        ("playback", {}, "master_board="),
        ("playback", {"master_board": "cyton"}, "file=PATH"),
        ("synthetic", {"port": "1"}, "serial_port"),
        ("synthetic", {"timeout": "soon"}, "whole number"),
    ],
)
def test_wrong_boards_and_options_are_refused(board, options, advice):
    with pytest.raises(InputError, match=advice):
        read(f"brainflow:{board}", board_options=options)


def test_it_works_without_pkg_resources():
    program = (
        "import sys; sys.modules['pkg_resources'] = None; import hypnostream;"
        "print(sum(m.kind == 'bands' for m in hypnostream.monitor('brainflow:-1', duration=1)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "1\n"


@pytest.mark.parametrize(
    ("board", "given", "system", "libraries", "words", "is_hopeless"),
    [
        ("muse_s", {}, "darwin", (), "Privacy & Security", False),
        ("muse_s", {"mac_address": "00:55:DA:B0:1A:2B"}, "darwin", (), "serial_number", True),
        ("muse_s", {"serial_number": "muses-1a2b"}, "win32", (), "lower case", False),
        ("ganglion_native", {}, "linux", (), "libdbus-1", True),
        ("unicorn", {}, "linux", ("dbus-1",), "libbluetooth", True),
        ("muse_s_bled", {}, "linux", (), "BLED112", False),
    ],
)
def test_the_advice_for_an_absent_board_fits_the_system(
    board, given, system, libraries, words, is_hopeless
):
    advice, gives_up = absence(traits_of(board), given, system, libraries.__contains__)
    assert (words in advice, gives_up) == (True, is_hopeless)
