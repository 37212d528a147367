"""`hypnostream models`."""

from typing import Annotated

from typer import Argument, Option

from hypnostream.commands.terminal import print_json, show


def models(
    model: Annotated[
        str | None, Argument(metavar="NAME|FILE", help="Show this one's card.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print each card as a line of JSON.")] = False,
) -> None:
    """List the shipped models, or show a model's card."""
    from hypnostream.dashboards.results.card import card_view
    from hypnostream.dashboards.text.escaping import harmless
    from hypnostream.models.loading import one_file
    from hypnostream.models.model_file import shipped
    from hypnostream.models.staging.external.plugins import installed, summary_of

    for file in map(one_file, [model] if model else shipped()):
        if json:
            print_json({"name": file.name, "kind": file.kind, **file.card})
        elif model:
            show(card_view(file.card), wrap=False)
        else:
            print(f"{file.name:<24}{file.card['summary']}")
    if not (model or json):
        for name in installed():
            print(harmless(f"{name:<24}{summary_of(name)}"))
