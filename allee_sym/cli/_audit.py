"""allee-sym audit"""

import argparse

from allee_sym import papers
from allee_sym.cli._arguments import add_format, add_timeout
from allee_sym.documents.reports import audit

SUMMARY = "prove or refute the claims of the five source papers"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", nargs="?", metavar="PAPER", help=f"one of {', '.join(papers.NAMES)}; by default, all")
    add_format(parser, "csv")
    add_timeout(parser)


def run(options: argparse.Namespace) -> int:
    result = audit(papers.claims(options.paper), timeout=options.timeout)
    print(getattr(result, f"to_{options.format}")(), end="")
    return 0
