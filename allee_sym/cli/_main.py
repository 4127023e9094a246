"""Dispatch to a command, and turn errors into one message."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from allee_sym import __version__
from allee_sym._errors import AlleeError
from allee_sym.cli import _analyze, _audit, _fit, _models, _sensitivity, _simulate
from allee_sym.model.display import one_line

_COMMANDS = {
    "analyze": _analyze,
    "simulate": _simulate,
    "fit": _fit,
    "sensitivity": _sensitivity,
    "audit": _audit,
    "models": _models,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0, or 1 if a check failed, or 2 for bad input, or 130 after Ctrl-C."""
    parser = argparse.ArgumentParser(prog="allee-sym", description="Exact analysis of population models.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False))
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows would write a pipe in a code page that has no Greek
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with _plain_warnings():
            return _COMMANDS[options.command].run(options)
    except AlleeError as error:
        print(f"allee-sym: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("allee-sym: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `allee-sym ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:  # such as a full disk, or a name that is too long
        print(f"allee-sym: {error.filename or 'the output'}: {error.strerror}.", file=sys.stderr)
        return 2


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each of the package's warnings as one line, where Python would add a path and a line of source."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **named: Any) -> None:
        if category.__module__ == AlleeError.__module__:
            print(f"allee-sym: warning: {one_line(str(message))}", file=sys.stderr)
        else:
            usual(message, category, *place, **named)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual
