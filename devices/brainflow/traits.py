"""Facts about each board that BrainFlow's catalogue lacks.

The counters, rails and options are from BrainFlow's drivers (`src/board_controller`) and its list
of supported boards. The Crown's wrap is a user's measurement, and the Unicorn's span its maker's.
"""

import sys
from collections.abc import Callable, Mapping
from ctypes.util import find_library
from dataclasses import dataclass, field, replace

from hypnostream.devices.timing.counters import Counting

_PORT = {"serial_port": "COM3"}


@dataclass(frozen=True)
class Traits:
    counting: Counting | None = None  # None where it must be learned
    counts_on_the_host: bool = False  # and so cannot show a loss
    seconds_per_stamp: float = 1.0
    rail: float | None = None  # µV either side of zero
    needs: Mapping[str, str] = field(default_factory=dict)  # options, each with an example
    defaults: Mapping[str, str] = field(default_factory=dict)  # options that BrainFlow leaves out
    pins: Mapping[str, str] = field(default_factory=dict)  # options of which any one names a unit
    bluetooth: str = ""  # if it uses the computer's own: the library that this needs on Linux
    is_broadcast: bool = False  # unless one is named, the samples of all units come mixed
    if_absent: str = (
        "Switch it on, and pass what BrainFlow's list of supported boards asks for "
        "as --board-option KEY=VALUE."
    )
    if_silent: str = "Check that it is on and in reach."


_MUSE = Traits(
    Counting(2**16, samples=12),
    rail=1000,
    bluetooth="dbus-1",
    pins={"serial_number": "Muse-1A2B", "mac_address": "00:55:DA:B0:1A:2B"},
    if_absent="Switch it and Bluetooth on, and close the Muse app and whatever else holds it.",
    if_silent="A Muse S Athena stays silent under this name: use brainflow:muse_s_athena.",
)
_MUSE_BY_DONGLE = replace(
    _MUSE,
    needs=_PORT,
    bluetooth="",
    pins={"serial_number": "Muse-1A2B"},
    if_absent="Switch it on, and check that serial_port is the BLED112 dongle's.",
    if_silent=Traits.if_silent,
)
_CYTON = Traits(
    Counting(256),
    rail=187_500,
    needs=_PORT,
    pins=_PORT,  # a dongle talks to one board only
    if_absent="Set the board to PC and the dongle to GPIO 6, check serial_port, and close the GUI.",
)
_GANGLION = Traits(
    Counting(100, samples=2),
    rail=15_686,
    bluetooth="dbus-1",
    defaults={"other_info": "fw:auto"},  # or else firmware 2 is decoded as firmware 3
    pins={"mac_address": "E1:2A:3B:4C:5D:6E", "serial_number": "Ganglion-1a2b"},
    if_absent="Switch it and Bluetooth on, and close the OpenBCI GUI.",
)
_NEUROSITY = Traits(
    Counting(32),
    seconds_per_stamp=1e-3,
    pins={"serial_number": "DEVICE_ID"},
    is_broadcast=True,
    if_absent="Turn on OSC in its settings, join its Wi-Fi, and let UDP 9000 through the firewall.",
    if_silent="Check that OSC is on in its settings, and that serial_number is its device ID.",
)

TRAITS = {
    "muse_2016": _MUSE,
    "muse_2": _MUSE,
    "muse_s": _MUSE,
    "muse_2016_bled": _MUSE_BY_DONGLE,
    "muse_2_bled": _MUSE_BY_DONGLE,
    "muse_s_bled": _MUSE_BY_DONGLE,
    # The low byte counts its blocks of EEG, and the rest counts packets of every sensor.
    "muse_s_athena": replace(
        _MUSE,
        counting=Counting(256, samples=2),
        rail=725,
        pins={**_MUSE.pins, "serial_number": "MuseS-1A2B"},
        if_silent="If it is an older Muse S, use brainflow:muse_s.",
    ),
    "cyton": _CYTON,
    "cyton_daisy": replace(_CYTON, counting=Counting(256, step=2)),
    "ganglion_native": _GANGLION,
    "ganglion": replace(
        _GANGLION,
        needs=_PORT,
        bluetooth="",
        pins={"mac_address": _GANGLION.pins["mac_address"]},
        if_absent="Switch it on, check that serial_port is the dongle's, and close the GUI.",
    ),
    "crown": _NEUROSITY,
    "notion_1": _NEUROSITY,
    "notion_2": _NEUROSITY,
    "unicorn": Traits(
        Counting(2**24),  # in single precision, so it stops being exact here, after 18 hours
        rail=750_000,
        bluetooth="bluetooth",
        pins={"serial_number": "UN-2021.05.36"},
        if_absent="Pair it through its own dongle, and close Unicorn Suite. macOS has no driver.",
    ),
    "brainbit": Traits(
        counts_on_the_host=True,
        pins={"serial_number": "123456"},
        if_absent="Switch it and Bluetooth on. On Linux, use brainflow:brainbit_bled and a dongle.",
    ),
    "enophone": Traits(
        Counting(2**16),
        rail=50_000,
        pins={"mac_address": "F4:0E:11:1A:2B:3C"},
        if_absent="Pair it in the Bluetooth settings. On Linux, pass its mac_address too.",
    ),
    "synthetic": Traits(Counting(256)),
}


def traits_of(board: str) -> Traits:
    return TRAITS.get(board, Traits())


def absence(
    traits: Traits,
    given: Mapping[str, str],
    system: str = sys.platform,
    has_library: Callable[[str], object] = find_library,
) -> tuple[str, bool]:
    """The advice for a board that did not open, and whether waiting for it is hopeless."""
    if not traits.bluetooth:
        return traits.if_absent, False
    if system == "linux" and not has_library(traits.bluetooth):
        return f"Install your system's lib{traits.bluetooth}, which it needs.", True
    if system == "darwin" and ":" in given.get("mac_address", ""):
        return "macOS hides Bluetooth addresses. Name it with serial_number instead.", True
    advice = [traits.if_absent]
    if system == "darwin":
        advice.append("Allow your terminal to use Bluetooth, under Privacy & Security.")
    if any(given.get(key) for key in traits.pins):
        advice.append("Its name or address must match in upper and lower case too.")
    return " ".join(advice), False


def as_flag(options: Mapping[str, str]) -> str:
    """The first of these options, as a user would pass it."""
    key, example = next(iter(options.items()))
    return f"--board-option {key}={example}"
