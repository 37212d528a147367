"""Selects a cap's best electrodes by cross-validation, for `select`."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from hypnostream.dashboards.results.selection import Selection
from hypnostream.models.classifier import channels as electrodes
from hypnostream.models.classifier.evaluation import try_splits
from hypnostream.models.classifier.method import Choice
from hypnostream.models.classifier.training import train_classifier
from hypnostream.models.evaluation.pooling import evaluate
from hypnostream.models.evaluation.splits import frozen
from hypnostream.output import Outputs
from hypnostream.people.home import name_key
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.signal.positions import position
from hypnostream.streamer.signal.spectrum import BANDS
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.studies.reporter import Reporter
from hypnostream.studies.split_options import SplitOptions
from hypnostream.studies.table_reader import data_files, read_feature_table


def select_electrodes(
    data: Path,
    choice: Choice,
    splitting: SplitOptions,
    count: int,
    *,
    output: Path | None,
    plot: Path | None,
    jobs: int,
    overwrite: bool,
    reporter: Reporter,
) -> Selection:
    _check(choice, splitting, output, plot)
    outputs = Outputs(data_files(data), overwrite=overwrite)
    for path in filter(None, (output, plot)):
        outputs.claim(path)
    with reporter.working("Reading the table"):
        table = read_feature_table(data)
    counts = electrodes.counts_to_try(table, count)
    if mixed := electrodes.mixing_steps(table):
        problem = f"Through {mixed}, each electrode's features hold some of all the others'."
        if output:
            raise InputError(f"{problem} For a reduced model, make the table without that.")
        reporter.warn(f"{problem} Few electrodes on their own may do worse.")
    method = replace(choice.method, selector=choice.method.selector or "mrmr")
    plain = electrodes.without_selector(method)
    if output:  # whose card must give what the file does
        protocol = frozen(splitting.protocol(table), np.zeros(len(table), bool), has_labels=False)
    else:
        protocol = splitting.protocol(table, method)
    for caveat in protocol.caveats(table):
        reporter.warn(caveat)

    trials = electrodes.try_counts_in_splits(table, protocol, method, counts, jobs)
    shown = reporter.progress(trials, len(protocol.splits), "Selecting")
    curve, shares = electrodes.pool(table, protocol, shown)
    with reporter.working("Selecting on everyone"):
        best = electrodes.best_channels(table, method, count)
        if output:
            reduced = electrodes.on_channels(table, best)
            file = train_classifier(reduced, plain, output.stem, key=name_key())
            metrics = {f"{protocol.name}, choosing the electrodes in each": asdict(curve[count])}
            about = {"selection": f"Electrodes chosen by {method.selector}.", "figures": metrics}
            replace(file, card={**file.card, **about}).save(output)

    positions = {name: position(name) for name in shares[count]}
    by_count = {number: asdict(metrics) for number, metrics in curve.items()}
    selection = Selection(protocol.name, best, shares[count], positions, by_count)
    if method.selector == "energy":
        by_band = {}
        for band in reporter.progress(BANDS, len(BANDS), "Trying each band"):
            if (part := electrodes.on_band(table, band)).columns:
                by_band[band] = asdict(
                    evaluate(protocol, try_splits(part, protocol, plain, jobs)).overall
                )
        selection = replace(selection, energy=electrodes.energy_map(table, method), bands=by_band)
    if plot:
        from hypnostream.dashboards.results.selection_plot import selection_plot

        write_atomically(plot, selection_plot(selection, plot.suffix[1:].lower()))
    return selection


def _check(choice: Choice, splitting: SplitOptions, output: Path | None, plot: Path | None) -> None:
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot is {plot.name}. End the name in .png, .svg or .pdf.")
    if "--keep" in choice.flags or "keep" in choice.method.tune:
        raise InputError("`select` keeps whole electrodes. Pass --channels in place of --keep.")
    if output and splitting.shown:
        raise InputError("A saved model takes no labels. Leave out --shown or --output.")
