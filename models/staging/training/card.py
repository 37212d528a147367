"""The words of the stager's model card."""

from collections.abc import Sequence
from typing import Any

from hypnostream.models.staging.training.data import Night


def describe(nights: Sequence[Night]) -> dict[str, Any]:
    people = len({night.person for night in nights})
    return {
        "summary": "The sleep stage of each 30 s epoch, from one derivation and no later sample.",
        "data": [
            f"{len(nights)} nights of {people} people from Sleep-EDF Expanded, channel Fpz-Cz, "
            "as scored by that data set's own scorers.",
            "Two thirds of the people of EEG During Mental Arithmetic Tasks, at rest, as W.",
        ],
        "credit": [
            "Sleep-EDF Expanded: Kemp et al., IEEE Trans Biomed Eng 47(9), 2000. ODC-By 1.0.",
            "EEG During Mental Arithmetic Tasks: Zyma et al., Data 4(1), 2019. ODC-By 1.0.",
            "Tested on the St. Vincent's / UCD Sleep Apnea Database (McNicholas et al., ODC-By "
            "1.0) and an example night of Stokes et al., Sleep 46(1), 2023.",
            "PhysioNet: Goldberger et al., Circulation 101(23), 2000.",
        ],
        "features": (
            "Variance and entropy of six db4 wavelet levels and five band shares, at 100 Hz, as "
            "ratios and as differences from their running mean. None depends on the gain."
        ),
        "protocol": (
            "An ensemble of small GRU networks, each trained for a fixed number of steps on "
            "sequences redrawn for random recorders and sites. Sleep-EDF figures are from folds "
            "by person; the others are from raw recordings through the monitor's pipeline."
        ),
        "limits": [
            "Accuracy on dry-electrode headbands is unmeasured.",
            "Trained on adults with gel electrodes. Not for children, and not a medical device.",
            "N1 is often confused with W, N2 and REM.",
            "Less accurate in the first minutes after a start in the middle of sleep.",
            "Interference whose spectrum falls like that of EEG can be given a stage.",
        ],
    }
