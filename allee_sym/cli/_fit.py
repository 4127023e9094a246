"""allee-sym fit"""

import argparse
import json
from pathlib import Path

import allee_sym as al
from allee_sym._warnings import silenced
from allee_sym.cli._arguments import add_model, add_pairs, add_plot, load_model, pairs, require_picture, save_figure
from allee_sym.documents.sections import plain

SUMMARY = "estimate a model's parameters and start from a table of counts"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("data", type=Path, metavar="DATA", help="a CSV or .xlsx file with a header")
    add_pairs(parser, "--columns", "STATE=COLUMN", "the column of each state, such as X=Hare, or X=a+b for replicates")
    parser.add_argument("--time", metavar="COLUMN", help="the column of times (the one whose name says so)")
    parser.add_argument("--scale", choices=("linear", "log"), default="linear", help="where errors are measured")
    parser.add_argument("--method", choices=("trajectory", "gradient"), default="trajectory", help="what to match")
    add_pairs(parser, "--initial", "NAME=VALUE", "starts to hold fixed, as --at holds parameters", "--init")
    add_pairs(parser, "--guess", "NAME=VALUE", "values to begin from")
    parser.add_argument("--decimal", choices=(".", ","), help="the decimal mark, if it is in doubt")
    parser.add_argument("--dates", metavar="ORDER", help="the order in a date, such as dmy or mdy, if it is in doubt")
    parser.add_argument("--value", metavar="COLUMN", help="the column of counts in a long table, if it is in doubt")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook, if it is in doubt")
    parser.add_argument(
        "--timeout", type=float, default=120, metavar="SECONDS", help="limit on the search (%(default)g)"
    )
    parser.add_argument("--format", choices=("text", "latex", "json"), default="text", help="what to print")
    add_plot(parser, "the fit and the data")


def run(options: argparse.Namespace) -> int:
    require_picture(options.plot)
    with silenced(al.FitWarning):  # the result says so itself
        result = al.fit(
            load_model(options.model),
            options.data,
            columns=dict(pairs(options.columns, "--columns")),
            time=options.time,
            scale=options.scale,
            method=options.method,
            fixed=dict(pairs(options.at, "--at") | pairs(options.initial, "--initial")),
            guess=dict(pairs(options.guess, "--guess")),
            decimal=options.decimal,
            dates=options.dates,
            value=options.value,
            sheet=options.sheet,
            timeout=options.timeout,
        )
    if options.format == "json":
        names = ("values", "initial", "errors", "ssr", "unidentified", "converged", "method", "scale", "time", "notes")
        print(json.dumps(plain({name: getattr(result, name) for name in names}), indent=2))
    else:
        print(al.latex(result) if options.format == "latex" else result)
    if options.plot is not None:
        save_figure(options.plot, lambda ax: al.plot.fit(result, ax=ax))
    return 0
