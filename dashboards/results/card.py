"""A model's card, for the terminal."""

import textwrap
from collections.abc import Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from hypnostream.dashboards.results.metrics import metrics_view
from hypnostream.dashboards.text.escaping import harmless

_FOR_PROGRAMS = ("layout", "method", "fingerprints", "seen", "adapted_to")
_MOST_IMPORTANT = 8


def card_view(card: Mapping[str, Any]) -> RenderableType:
    parts: list[RenderableType] = []
    for heading, content in card.items():
        if not content or heading in _FOR_PROGRAMS:
            continue
        parts.append(Text(harmless(heading.capitalize())))
        if isinstance(content, dict):
            parts.append(metrics_view(content, is_brief=True))
        elif heading in ("channels", "classes") and isinstance(content, list):
            parts.append(_paragraph(", ".join(map(str, content))))
        else:
            parts += map(_paragraph, content if isinstance(content, list) else [content])
    return Group(*parts)


def trained_view(card: Mapping[str, Any]) -> RenderableType:
    """What `train` says of a classifier."""
    parts: list[RenderableType] = [Text(harmless(f"{card['summary']} Trained on {card['data']}"))]
    if "tuned" in card:
        parts.append(Text(harmless(card["tuned"])))
    if importance := card.get("importance"):
        best = {
            kind: dict(list(each.items())[:_MOST_IMPORTANT]) for kind, each in importance.items()
        }
        parts += [Text("The most important"), metrics_view(best, is_brief=True)]
    return Group(*parts, *(Text(harmless(limit)) for limit in card["limits"]))


def _paragraph(content: object) -> Text:
    text = harmless(str(content), 2000)
    return Text(textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="    "))
