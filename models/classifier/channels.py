"""Channel selection: from a full cap to its best few electrodes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import TypeAlias

import numpy as np

from hypnostream.models.classifier.evaluation import try_split
from hypnostream.models.classifier.method import Method
from hypnostream.models.classifier.ranking import fit_selector
from hypnostream.models.evaluation.pooling import Figures, Tested, evaluate
from hypnostream.models.evaluation.splits import CrossValidation, Split
from hypnostream.models.evaluation.table import Table
from hypnostream.models.features.rows import channel_and_band, channels_of
from hypnostream.models.parallel import in_processes
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.signal.spectrum import BANDS

Trial: TypeAlias = dict[int, tuple[list[str], Tested]]

_RANKING_ROWS = 5000


def counts_to_try(table: Table, wanted: int) -> list[int]:
    """Doublings up to 16, the number wanted, and all."""
    if not (table.features and table.features.is_by_channel):
        raise InputError("This table has no electrodes. Make one with `features --set de`.")
    total = len(channels_of(table.columns))
    if wanted > total:
        raise InputError(f"--channels is {wanted}, and the table has {total}. Ask for fewer.")
    return sorted({count for count in (1, 2, 4, 8, 16) if count < total} | {wanted, total})


def mixing_steps(table: Table) -> str:
    """The preprocessing steps of a table that need the whole cap, if any."""
    assert table.features
    steps = []
    if table.features.average_reference:
        steps.append("the average reference")
    if table.features.ica:
        steps.append("ICA")
    return " and ".join(steps)


def best_channels(table: Table, method: Method, count: int) -> list[str]:
    """Rank electrodes by when the selector first picks one of their bands, or by weight."""
    method = replace(method, max_rows=min(method.max_rows, _RANKING_ROWS))
    selector = fit_selector(table, method, (count - 1) * len(BANDS) + 1)
    if hasattr(selector, "selected_"):
        return channels_of([table.columns[index] for index in selector.selected_])[:count]
    # As Peng does: the sum of the weights of an electrode's five bands.
    return list(selector.importance_by([channel_and_band(c)[0] for c in table.columns]))[:count]


def energy_map(table: Table, method: Method) -> dict[str, dict[str, float]]:
    """Wang's topography: for each band, how much each electrode's energy moves with the label."""
    scores: dict[str, dict[str, float]] = {}
    for column, score in zip(table.columns, fit_selector(table, method, 1).scores_, strict=True):
        channel, band = channel_and_band(column)
        scores.setdefault(band, {})[channel] = float(f"{score:.4g}")
    return scores


def on_channels(table: Table, channels: Sequence[str]) -> Table:
    kept = [channel_and_band(column)[0] in channels for column in table.columns]
    return table.with_columns(np.flatnonzero(kept))


def on_band(table: Table, band: str) -> Table:
    return table.with_columns(np.flatnonzero([c.endswith(f"_{band}") for c in table.columns]))


def without_selector(method: Method) -> Method:
    return replace(method, selector=None, selector_params={})


def try_counts(table: Table, split: Split, method: Method, counts: Sequence[int]) -> Trial:
    """For each count, select electrodes on the training subjects and test on the others."""
    everything = channels_of(table.columns)
    most = max([count for count in counts if count < len(everything)], default=1)
    ranked = best_channels(table.hiding(split.test)[split.visible(table)], method, most)
    chosen = [ranked[:count] if count < len(everything) else everything for count in counts]
    plain = without_selector(method)
    return {len(each): (each, try_split(on_channels(table, each), split, plain)) for each in chosen}


def try_counts_in_splits(
    table: Table, protocol: CrossValidation, method: Method, counts: Sequence[int], jobs: int
) -> Iterator[Trial]:
    tasks = (partial(try_counts, table, each, method, counts) for each in protocol.splits)
    return in_processes(tasks, jobs)


def pool(
    table: Table, protocol: CrossValidation, trials: Iterable[Trial]
) -> tuple[dict[int, Figures], dict[int, dict[str, float]]]:
    """For each count, the metrics and the proportion of splits that chose each electrode."""
    trials = list(trials)
    curve = {}
    shares = {}
    for count in trials[0]:
        chosen, tested = zip(*(trial[count] for trial in trials), strict=True)
        curve[count] = evaluate(protocol, tested).overall
        shares[count] = {
            name: fmean(name in each for each in chosen) for name in channels_of(table.columns)
        }
    return curve, shares
