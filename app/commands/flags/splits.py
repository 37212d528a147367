"""The flags that choose how a table is split, for `evaluate` and `select`."""

from typing import Annotated

from typer import Option

from hypnostream.commands.flags.shared import flag_group
from hypnostream.studies.split_options import SplitOptions


def _parse(
    folds: Annotated[
        int | None,
        Option(min=0, metavar="K", help="Folds by person. [default: 5, or as many as people]"),
    ] = None,
    leave_one_out: Annotated[
        bool, Option("--leave-one-out", help="A fold for each person.")
    ] = False,
    pairs: Annotated[bool, Option("--pairs", help="From each person to each other one.")] = False,
    source: Annotated[
        str | None, Option("--from", metavar="NAME", help="Train on this person or cohort.")
    ] = None,
    target: Annotated[str | None, Option("--to", metavar="NAME", help="Test on this one.")] = None,
    split_by_epoch: Annotated[
        bool, Option("--split-by-epoch", help="Put each person on both sides. This leaks.")
    ] = False,
    shown: Annotated[
        int | None,
        Option(
            min=1, metavar="N", help="Label N epochs of each person's first night; test the rest."
        ),
    ] = None,
) -> SplitOptions:
    return SplitOptions(folds, leave_one_out, pairs, source, target, split_by_epoch, shown)


with_protocol_flags = flag_group("splitting", _parse)
