"""Read what the commands have in common: a model, and NAME=VALUE pairs."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from allee_sym import models
from allee_sym._errors import FileError, ModelError, suggestion
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT
from allee_sym.model.definition import Model


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="a text, SBML, .ode or .tex file, or a name from `allee-sym models`"
    )
    add_pairs(parser, "--at", "NAME=VALUE", "parameter values, such as K=4 A=1/2")


def add_format(parser: argparse.ArgumentParser, *further: str) -> None:
    formats = ("text", "markdown", "latex", "html", "json", *further)
    parser.add_argument("--format", choices=formats, default="text", help="what to print")


def add_timeout(parser: argparse.ArgumentParser, subject: str = "each step") -> None:
    purpose = f"limit on {subject} (%(default)g)"
    parser.add_argument("--timeout", type=float, default=DEFAULT_TIMEOUT, metavar="SECONDS", help=purpose)


def add_pairs(parser: argparse.ArgumentParser, flag: str, shape: str, purpose: str, *older: str) -> None:
    parser.add_argument(flag, *older, nargs="+", action="extend", default=[], metavar=shape, help=purpose)


def add_plot(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"draw {subject} into a .png, .pdf or .svg file")


def require_picture(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise FileError(f'Cannot tell the format of "{path.name}". End it in .png, .pdf or .svg.')


def save_figure(path: Path, draw: Callable[[Any], object]) -> None:
    from allee_sym.plot._style import new_figure

    figure, ax = new_figure()
    draw(ax)
    try:
        figure.savefig(path, dpi=160)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}.") from None


def load_model(name: str) -> Model:
    """Return the model in a file of this name, or else the catalogue's."""
    if name in models.__all__ and not os.path.isfile(name):
        return getattr(models, name)
    if not os.path.exists(name):
        hint = suggestion(name, models.__all__, "catalogue's models")
        raise FileError(f'"{name}" is neither a file nor a model in the catalogue. {hint}')
    return Model.load(name)


def names(items: Sequence[str]) -> list[str]:
    """Return names that spaces or commas part."""
    return [name for each in items for name in each.split(",") if name]


def pairs(items: Sequence[str], flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items:
        name, _, value = (part.strip() for part in item.rstrip(",").partition("="))
        if not name or not value:
            raise ModelError(f'{flag} takes NAME=VALUE with no spaces, such as K=4, not "{item}".')
        if found.setdefault(name, value) != value:
            raise ModelError(f"{flag} gives {name} two values, {found[name]} and {value}. Keep one.")
    return found


def exact_ranges(items: Sequence[str], flag: str) -> dict[str, tuple[str, str]]:
    found = {}
    for name, text in pairs(items, flag).items():
        low, _, high = text.partition(":")
        if not low or not high or ":" in high:
            raise _not_a_range(flag, name, text)
        found[name] = low, high
    return found


def ranges(items: Sequence[str], flag: str) -> dict[str, tuple[float, float]]:
    found = {}
    for name, (low, high) in exact_ranges(items, flag).items():
        try:
            found[name] = float(low), float(high)
        except ValueError:
            raise _not_a_range(flag, name, f"{low}:{high}") from None
    return found


def _not_a_range(flag: str, name: str, text: str) -> ModelError:
    return ModelError(f'{flag} takes NAME=LOW:HIGH, such as x=0:50, not "{name}={text}".')
