"""Keeps text from a stream or a file from acting on the terminal."""

from hypnostream.streamer.text import readable


def harmless(text: str, longest: int = 400) -> str:
    """The text without control characters. Views also never read it as markup."""
    kept = "".join(letter if letter.isprintable() else " " for letter in readable(text[:longest]))
    return f"{kept}…" if len(text) > longest else kept
