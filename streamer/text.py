"""Makes file names that are not valid Unicode safe to store and send."""

import re

_SURROGATE = re.compile("[\ud800-\udfff]")
_ESCAPED_BYTES = range(0xDC80, 0xDD00)


def readable(text: str) -> str:
    """Replace each undecodable byte of a name with its Latin-1 letter."""
    return _SURROGATE.sub(_letter, text)


def _letter(found: re.Match[str]) -> str:
    code = ord(found[0])
    return chr(code - 0xDC00) if code in _ESCAPED_BYTES else "\ufffd"
