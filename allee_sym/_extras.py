"""Libraries that only some features need."""

from importlib import import_module
from types import ModuleType

from allee_sym._errors import MissingExtraError


def optional(library: str, extra: str) -> ModuleType:
    try:
        return import_module(library)
    except ImportError:
        raise MissingExtraError(
            f'This needs {library}. Add it with: python -m pip install "allee-sym[{extra}]"'
        ) from None
