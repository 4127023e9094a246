"""allee-sym analyze"""

import argparse
import sys
from pathlib import Path

from allee_sym._errors import FileError, MissingExtraError
from allee_sym.cli._arguments import (
    add_format,
    add_model,
    add_pairs,
    add_timeout,
    exact_ranges,
    load_model,
    names,
    pairs,
    ranges,
)
from allee_sym.documents.reports import Report, report

SUMMARY = "write the analysis section of a paper: equilibria, stability, bifurcations and global dynamics"
_SUFFIXES = ("tex", "md", "html", "json")


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_format(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the report into this folder, or this .pdf")
    parser.add_argument("--full", action="store_true", help="give everything: the proofs, and every formula")
    parser.add_argument("--all", action="store_true", help="list equilibria with negative states too")
    parser.add_argument("--totals", action="store_true", help="fix the sums that a closed model conserves")
    parser.add_argument("--no-check", action="store_true", help="skip the numerical checks")
    add_pairs(parser, "--ranges", "NAME=LOW:HIGH", "one for a bifurcation diagram, or two for a regime map", "--vary")
    add_pairs(parser, "--box", "NAME=LOW:HIGH", "where to search when rates are not rational")
    parser.add_argument("--infected", nargs="+", metavar="STATE", help="the infected states, to add R0")
    add_pairs(parser, "--labels", "NAME=TEXT", "your own names for equilibria, such as E1=P1")
    add_pairs(parser, "--words", "NAME=TEXT", "your own words for states or equilibria, such as Y=lynx")
    add_timeout(parser, "the whole analysis")


def run(options: argparse.Namespace) -> int:
    is_one_file = options.out is not None and options.out.suffix.lower() == ".pdf" and not options.out.is_dir()
    if options.out is not None and options.out.is_file() and not is_one_file:
        raise FileError(f"--out takes a folder, but {options.out} is a file.")
    result = report(
        load_model(options.model),
        dict(pairs(options.at, "--at")),
        feasible=not options.all,
        check=not options.no_check,
        ranges=dict(exact_ranges(options.ranges, "--ranges")),
        box=dict(ranges(options.box, "--box")),
        infected=options.infected and names(options.infected),
        totals=options.totals,
        timeout=options.timeout,
        labels=pairs(options.labels, "--labels"),
        words=pairs(options.words, "--words"),
        full=options.full,
        progress=True,
    )
    if options.format == "text":
        rest = (
            f"\n{result.to_text()}"
            if options.full
            else "Add --full to read them here, or --out DIR for files.\n" * (options.out is None)
        )
        print(result.summary() + rest, end="", flush=True)
    else:
        print(getattr(result, f"to_{options.format}")(), end="", flush=True)
    if options.out is not None:
        written = result.save(options.out) if is_one_file else _save_all(result, options.out)
        print(f"\nWrote {', '.join(map(str, written))}", file=sys.stderr)
        for absent in (each for each in result._drawn_once.values() if isinstance(each, str)):
            print(absent, file=sys.stderr)
    return 0 if result.ok else 1


def _save_all(result: Report, folder: Path) -> list[Path]:
    """Return the documents, without their figures. The other formats do not need TeX."""
    written = [result.save(folder / f"report.{suffix}")[0] for suffix in _SUFFIXES]
    try:
        return [*result.save(folder / "report.pdf"), *written]
    except (MissingExtraError, FileError) as error:
        print(f"allee-sym: there is no report.pdf. {error}", file=sys.stderr)
        return written
