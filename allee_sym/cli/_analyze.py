"""allee-sym analyze"""

import argparse
import sys
from pathlib import Path

from allee_sym._errors import FileError
from allee_sym.cli._arguments import (
    add_format,
    add_model,
    add_pairs,
    add_timeout,
    exact_ranges,
    load_model,
    pairs,
    ranges,
)
from allee_sym.documents.reports import report

SUMMARY = "derive the nullclines, equilibria and stability conditions, and check them by simulation"
_SUFFIXES = ("tex", "md", "html", "json")


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_format(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the report and its figures into this folder")
    parser.add_argument("--all", action="store_true", help="list equilibria with negative states too")
    parser.add_argument("--totals", action="store_true", help="fix the sums that a closed model conserves")
    parser.add_argument("--no-check", action="store_true", help="skip the numerical checks")
    add_pairs(parser, "--ranges", "NAME=LOW:HIGH", "one for a bifurcation diagram, or two for a regime map", "--vary")
    add_pairs(parser, "--box", "NAME=LOW:HIGH", "where to search when rates are not rational")
    parser.add_argument("--infected", nargs="+", metavar="STATE", help="the infected states, to add R0")
    add_timeout(parser)


def run(options: argparse.Namespace) -> int:
    if options.out is not None and options.out.is_file():
        raise FileError(f"--out takes a folder, but {options.out} is a file.")
    result = report(
        load_model(options.model),
        dict(pairs(options.at, "--at")),
        feasible=not options.all,
        check=not options.no_check,
        ranges=dict(exact_ranges(options.ranges, "--ranges")),
        box=dict(ranges(options.box, "--box")),
        infected=options.infected and [name for each in options.infected for name in each.split(",") if name],
        totals=options.totals,
        timeout=options.timeout,
    )
    print(getattr(result, f"to_{options.format}")(), end="", flush=True)
    if options.out is not None:
        written = [path for suffix in _SUFFIXES for path in result.save(options.out / f"report.{suffix}")]
        print(f"\nWrote {', '.join(map(str, written))}", file=sys.stderr)
        for absent in (each for each in result._drawn_once.values() if isinstance(each, str)):
            print(absent, file=sys.stderr)
    return 0 if result.ok else 1
