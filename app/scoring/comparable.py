"""Keeps a cohort's figures comparable: a change of derivation or of scorer is no effect."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hypnostream.models.features.derivations import (
    Derivation,
    central_derivations,
    choose_derivations,
)
from hypnostream.streamer.results.night_record import NightRecord, Record


class _Figures(NamedTuple):
    """Figures that depend on the derivation."""

    title: str
    derivation: str  # the record's field that names it
    fields: tuple[str, ...]  # the record's fields that hold them
    ranked: Callable[[Sequence[str]], list[Derivation]]


_FIGURES = (
    _Figures("band powers", "band_derivation", ("band_power",), choose_derivations),
    _Figures("events", "event_derivation", ("densities", "event_figures"), central_derivations),
)


def comparable(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
    """The records for a summary, and warnings about the cohort as a whole.

    Among nights with the same channels, one that had to fall back on another derivation loses
    those figures. Nights with other channels keep theirs.
    """
    nights = {n: each for n, each in enumerate(records) if isinstance(each, NightRecord)}
    warnings = []
    for figures in _FIGURES:
        usual = _usual_derivations(list(nights.values()), figures)
        for n, night in nights.items():
            own = getattr(night, figures.derivation)
            if own and own != (wanted := usual[frozenset(night.channels)]):
                warning = (
                    f"The summary leaves out its {figures.title}: they are from {own}, and the "
                    f"other nights' from {wanted}. Pass --channels to use one that all have."
                )
                emptied: dict[str, Any] = {name: {} for name in figures.fields}
                emptied[figures.derivation] = None
                nights[n] = replace(night, warnings=[warning, *night.warnings], **emptied)
                warnings.append(f"{night.file}: {warning}")
        if len(names := sorted(set(usual.values()))) > 1:
            warnings.append(
                f"The nights have different channels, so their {figures.title} are from "
                f"{' and '.join(names[:4])}. Compare only those of one derivation."
            )
    if len({bool(night.model and not night.scorer) for night in nights.values()}) > 1:
        warnings.append(
            "Some nights have a scorer's stages, and some the model's. Compare only those of one "
            "kind."
        )
    return [nights.get(n, each) for n, each in enumerate(records)], warnings


def _usual_derivations(nights: list[NightRecord], figures: _Figures) -> dict[frozenset[str], str]:
    """The commonest for each set of channels, and in a tie the better one."""
    counts: dict[frozenset[str], Counter[str]] = defaultdict(Counter)
    for night in nights:
        if name := getattr(night, figures.derivation):
            counts[frozenset(night.channels)][name] += 1
    usual = {}
    for channels, count in counts.items():
        best_first = [*(each.name for each in figures.ranked(sorted(channels))), *count]
        usual[channels] = max(best_first, key=count.__getitem__)
    return usual
