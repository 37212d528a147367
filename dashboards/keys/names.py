"""A key is the letter that it types, or one of these. Any other is left out."""

ENTER = "\n"
BACKSPACE = "\b"
ESCAPE = "\x1b"
ARROWS = LEFT, UP, RIGHT, DOWN = "\x1c", "\x1d", "\x1e", "\x1f"  # codes that nobody types
_ALIASES = {"\r": ENTER, "\x7f": BACKSPACE}
_LONGEST_LINE = 300


def keys_in(text: str) -> list[str]:
    named = (_ALIASES.get(letter, letter) for letter in text)
    return [key for key in named if key.isprintable() or key in (ENTER, BACKSPACE, ESCAPE, *ARROWS)]


def edited(line: str, key: str) -> str:
    if key == BACKSPACE:
        return line[:-1]
    return (line + key)[:_LONGEST_LINE] if key.isprintable() else line
