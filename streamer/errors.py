"""The errors that Hypnostream raises. Each message names the cause and the way out."""


class HypnostreamError(Exception):
    """The base class of Hypnostream's errors: something failed while running."""

    exit_code = 1


class InputError(HypnostreamError):
    """An argument, a file or a stream cannot be used. It is a `HypnostreamError`."""

    exit_code = 2


class NoSignalError(InputError):
    """A file that was named as a recording is a hypnogram, or has no signal for another reason."""
