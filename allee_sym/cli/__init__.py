"""The `allee-sym` command."""

from allee_sym.cli._main import main

__all__ = ["main"]
