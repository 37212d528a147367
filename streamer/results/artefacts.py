"""The kinds of artefact that a `stage` can name, with advice for the wearer."""

from typing import Literal, NamedTuple, TypeAlias

Artefact: TypeAlias = Literal[
    "pop", "drift", "line", "heartbeat", "noise", "highpass", "low_amplitude"
]


class Description(NamedTuple):
    title: str
    advice: str
    outcome: str = "repaired"


ARTEFACTS: dict[str, Description] = {
    "pop": Description("Electrode pops", "Clean the electrodes, and tighten the band a little."),
    "drift": Description("Slow drift", "It is often sweat: dry the skin, and cool the room."),
    "line": Description("Steady interference", "Move chargers and other devices from the bed."),
    "heartbeat": Description("Heartbeat", "Move the electrode at the ear up, onto the bone."),
    "noise": Description("Hiss", "Moisten the electrodes, or clean the skin under them."),
    "highpass": Description(
        "The headset's high-pass", "Send the unfiltered signal, if it can.", "undone"
    ),
    "low_amplitude": Description(
        "Electrodes bridged or detached",
        "Dry the skin between them, and refit the band.",
        "left out",
    ),
}
