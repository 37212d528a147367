"""The text of the stager's model card."""

import re
from typing import Any

from hypnostream.models.evaluation.seen import PUBLIC, Seen
from hypnostream.models.evaluation.table import Table
from hypnostream.models.staging.training.sequences import Task

_SLEEP_EDF_PERSON = re.compile(r"S[CT]\d+")
_CREDIT = [
    "Sleep-EDF Expanded: Kemp et al., IEEE Trans Biomed Eng 47(9), 2000. ODC-By 1.0.",
    "EEG During Mental Arithmetic Tasks: Zyma et al., Data 4(1), 2019. ODC-By 1.0.",
    "Muse recordings: Barachant and NeuroTechX contributors, BSD-3-Clause; Papakostas et al., "
    "IEEE Big Data, 2017, MIT.",
    "Tested on the St. Vincent's / UCD Sleep Apnea Database (McNicholas et al., ODC-By 1.0), an "
    "example night of Stokes et al., Sleep 46(1), 2023, and a Cyton night of PolyCortex (MIT).",
    "PhysioNet: Goldberger et al., Circulation 101(23), 2000.",
]


def seen_by_a_stager(table: Table, key: bytes) -> Seen:
    """Record the training subjects. Sleep-EDF's IDs are public, so they need no secret key."""
    is_public = all(map(_SLEEP_EDF_PERSON.fullmatch, set(table.people)))
    return Seen.of_table(table, PUBLIC if is_public else key)


def describe(task: Task) -> dict[str, Any]:
    """The card's text. Only the public data, recognised by Sleep-EDF's IDs, are credited."""
    nights = task.nights
    bands = ", and five bands of the median spectrum" if task.takes_bands else ""
    data = [f"{len(nights)} nights of {len({n.person for n in nights})} people"]
    credit = []
    if all(_SLEEP_EDF_PERSON.fullmatch(night.person) for night in nights):
        data[0] += " from Sleep-EDF Expanded, as scored by that data set's own scorers."
        credit = [_CREDIT[0], _CREDIT[-1]]
        if task.awake:
            data.append("Two thirds of the people of the waking recordings credited here, as W.")
            credit = _CREDIT
    return {
        "summary": "The sleep stage of each 30 s epoch, from one derivation: live, or afterwards.",
        "data": data,
        "credit": credit,
        "features": (
            f"Variance and entropy of six db4 wavelet levels, five band shares{bands}, at 100 Hz. "
            "They are taken as ratios, and as differences from the night so far."
            + (
                " The signal is repaired first, and its gain is followed."
                if task.takes_bands
                else ""
            )
        ),
        "protocol": (
            "An ensemble of small GRU networks, each trained for a fixed number of steps on "
            "sequences redrawn for random recorders and sites. Those that read both ways are used "
            "only in looking ahead. Sleep-EDF figures are from folds by person; "
            "the others are from raw recordings through the monitor's pipeline."
        ),
        "limits": [
            "Accuracy on dry-electrode headbands is unmeasured.",
            "Trained on adults with gel electrodes. Not for children, and not a medical device.",
            "N1 is often confused with W, N2 and REM.",
            "Less accurate in the first minutes after a start in the middle of sleep.",
            *(["In the first half hour it relies on the signal's unit."] if bands else []),
            "Interference whose spectrum falls like that of EEG can be given a stage.",
        ],
    }
