"""Trains a classifier on a whole table, and describes it on its card."""

from dataclasses import replace
from typing import Any

import numpy as np

from hypnostream.models.classifier.channels import on_channels
from hypnostream.models.classifier.classifier import Classifier
from hypnostream.models.classifier.fitting import fit_classifier, fit_estimator, tuned
from hypnostream.models.classifier.method import METHODS, Method
from hypnostream.models.classifier.refitting import with_rows_to_refit
from hypnostream.models.evaluation.seen import PUBLIC, Seen
from hypnostream.models.evaluation.table import Table
from hypnostream.models.features.rows import channel_and_band, channels_of, column_names
from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.streamer.errors import InputError


def train_classifier(
    table: Table, method: Method, name: str, target: str | None = None, key: bytes = PUBLIC
) -> ModelFile:
    """`target` is the person or cohort to adapt to. Without one, it is the unlabelled rows.

    `key` is that under which the card marks the people's names.
    """
    features = table.features
    channels = channels_of(table.columns) if features and features.is_by_channel else []
    if features is None or not set(table.columns) <= set(column_names(features, channels)):
        raise InputError(
            "The monitor does not compute this table's features, so a model of them could not "
            "run. Make the table with `hypnostream features`; `evaluate` takes it as it is."
        )
    adapts_to = method.entry.adapts_to
    is_target = ~table.is_labelled
    if target is not None:
        if adapts_to == "nobody":
            adapting = [name for name, entry in METHODS.items() if entry.adapts_to != "nobody"]
            raise InputError(
                f"{method.name} does not adapt to a person. Leave out --target, or use "
                f"{', '.join(adapting)}."
            )
        table = table[table.is_labelled | table.rows_of(target)]
        is_target = table.rows_of(target)
        table = table if adapts_to == "labelled rows" else table.hiding(is_target)
    elif not method.uses_unlabelled_rows:
        table, is_target = table[table.is_labelled], is_target[table.is_labelled]
    chosen = tuned(table[table.is_labelled & table.is_usable & ~is_target], method)
    classifier = fit_classifier(table, chosen, is_target & table.is_labelled)

    people = np.unique(table.people[table.is_labelled])
    n_rows = len(table[table.is_labelled & table.is_usable])
    card = {
        "summary": f"Tells {', '.join(table.classes)} apart, by {chosen}.",
        "data": f"{min(n_rows, method.max_rows)} of the {n_rows} labelled rows "
        f"of {len(people)} people.",
        "features": str(features),
        "channels": channels,
        "method": method.for_a_card(),
        "basis": "personal" if len(people) == 1 else "population",
        "limits": _limits(table, len(people)),
        "seen": str(Seen.of_table(table, key)),
    }
    if target is not None:
        card["adapted_to"] = str(Seen.of_table(table[is_target], key))
    if method.tune:
        values = {"keep": chosen.keep, **chosen.params}
        listed = ", ".join(f"{setting}={values[setting]}" for setting in method.tune)
        card["tuned"] = f"On people held out of the table, {listed} did best."
    if method.name in ("rlsr", "grlsr") and not method.metric:
        card["importance"] = _importance(table[table.is_usable], chosen, classifier)
    # Model format 1 has neither a ratio of the LDS nor the later settings of a method.
    is_new = features.ratio is not None or set(method.for_a_card()) != set(Method().for_a_card())
    file = replace(classifier.to_file(name, card), version=2 if is_new else 1)
    return with_rows_to_refit(file, table[~is_target].with_named(classifier.columns), chosen)


def as_trained(file: ModelFile, table: Table) -> tuple[Table, Method]:
    """The part of a table that a model would have learned from, and its method."""
    try:
        method = Method(**file.card["method"])
        channels = list(file.card["channels"])
    except (KeyError, TypeError):
        raise damaged(file.name) from None
    if str(table.features) != file.card.get("features") or not set(channels) <= set(
        channels_of(table.columns)
    ):
        raise InputError(
            f"{file.name} takes other features than this table's. Make the table as "
            f"`hypnostream models` shows for it: {file.card.get('features')}."
        )
    return on_channels(table, channels) if channels else table, method


def _limits(table: Table, n_people: int) -> list[str]:
    assert table.features
    limits = ["Its features depend on the headset and its gain. Use it with the one trained on."]
    if n_people == 1:
        limits.append("It learned from one person, so its probabilities are too confident.")
    if steps := table.features.offline_steps:
        limits.append(
            f"Its table was made with {' and '.join(steps)}, which the monitor cannot do. It may "
            "be less accurate live than its figures say."
        )
    return limits


def _importance(table: Table, method: Method, classifier: Classifier) -> dict[str, Any]:
    """The feature weights, summed by channel and by band where the features have them."""
    table = table.with_named(classifier.columns)
    *_, estimator = fit_estimator(table, method, np.zeros(len(table), bool))
    groups = {"features": table.columns}
    if table.features and table.features.is_by_channel:
        channels, bands = zip(*map(channel_and_band, table.columns), strict=True)
        groups = {"channels": channels, "bands": bands}
    return {
        kind: {name: round(weight, 4) for name, weight in estimator.importance_by(names).items()}
        for kind, names in groups.items()
    }
