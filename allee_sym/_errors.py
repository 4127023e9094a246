"""The errors and warnings that the package raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class AlleeError(Exception):
    """Base of every error raised by allee_sym."""


class ModelError(AlleeError, ValueError):
    """A model, or a value given for one, is not valid."""

    def __init__(self, message: str, *, about: str | None = None) -> None:
        super().__init__(message)
        # Lets the text reader find the line that a check on the finished model complains of.
        self._about = about


class ParseError(ModelError):
    """Text does not follow the model format. `line` counts from 1, and is None for a lone expression."""

    def __init__(self, message: str, *, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class UnknownNameError(ModelError, KeyError):
    """A name is not one of the model's."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would print the message's repr


class FileError(AlleeError, OSError):
    """A file could not be read or written."""


class UnsupportedError(AlleeError, ValueError):
    """The analysis asked for does not apply to this model or result."""


class UndecidedError(AlleeError, TypeError):
    """A yes or no was demanded of something that could not be decided."""


class TimeLimitError(AlleeError, TimeoutError):
    """A computation with no partial answer to give ran out of time."""


class SimulationError(AlleeError, RuntimeError):
    """A run could not be carried to its end. It got as far as `time`, and `run` holds it up to there."""

    def __init__(self, message: str, *, time: float = 0.0, run: Any = None) -> None:
        super().__init__(message)
        self.time, self.run = time, run


class MissingExtraError(AlleeError, ImportError):
    """A feature needs a library that is not installed."""


class IncompleteWarning(UserWarning):
    """Time ran out, and the result holds only what was known by then."""


class ModelWarning(UserWarning):
    """A model was read, but perhaps not as its author meant it."""


class FitWarning(UserWarning):
    """A fit is in doubt, as when the data cannot separate some parameters."""


def suggestion(name: str, choices: Iterable[str], plural: str) -> str:
    """Return a sentence that steers from a misspelt `name` to the valid `choices`."""
    known = list(choices)
    if not known:
        return f"There are no {plural}."
    close = [c for c in known if c.lower() == name.lower()] or get_close_matches(name, known, n=1, cutoff=0.5)
    guess = f'Did you mean "{close[0]}"? ' if close else ""
    return f"{guess}The {plural} are {', '.join(known)}."
