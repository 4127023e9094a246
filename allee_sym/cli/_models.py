"""allee-sym models"""

import argparse

from allee_sym import models
from allee_sym.cli._arguments import load_model

SUMMARY = "list the catalogue, or print one of its models as a model file"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the model to print")


def run(options: argparse.Namespace) -> int:
    if options.name is not None:
        model = load_model(options.name)
        print(f"# {model.citation or model.name}\n{model.to_text()}", end="")
        return 0
    for name in models.__all__:
        model = getattr(models, name)
        print(name, *(each.as_text() for each in model._equations()), model.citation, sep="\n    ")
    return 0
