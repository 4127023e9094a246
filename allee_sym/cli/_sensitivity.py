"""allee-sym sensitivity"""

import argparse
import json

import allee_sym as al
from allee_sym._errors import ModelError
from allee_sym._warnings import silenced
from allee_sym.cli._arguments import (
    add_model,
    add_pairs,
    add_plot,
    exact_ranges,
    load_model,
    names,
    pairs,
    require_picture,
    save_figure,
)
from allee_sym.documents.sections import plain

SUMMARY = "find which parameters a formula, R0 or a simulated state depends on most"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("output", nargs="?", metavar="OUTPUT", help='a formula or a condition, such as "X + Y"')
    parser.add_argument("--infected", nargs="+", metavar="STATE", help="the infected states, to take R0 as the output")
    add_pairs(parser, "--ranges", "NAME=LOW:HIGH", "the parameters and starts that vary, such as K=1:5")
    parser.add_argument("--until", "-t", type=float, metavar="TIME", help="the time at which states are taken")
    add_pairs(parser, "--initial", "NAME=VALUE", "the other starts, such as X=1 Y=2", "--init")
    parser.add_argument("--method", choices=("sobol", "prcc"), default="sobol", help="which indices (%(default)s)")
    parser.add_argument("--samples", type=int, default=4096, metavar="N", help="how many samples (%(default)d)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the samples (%(default)d)")
    parser.add_argument("--timeout", type=float, default=120, metavar="SECONDS", help="limit on the runs (%(default)g)")
    parser.add_argument("--format", choices=("text", "latex", "json"), default="text", help="what to print")
    add_plot(parser, "the indices")


def run(options: argparse.Namespace) -> int:
    require_picture(options.plot)
    if (options.output is None) == (options.infected is None):
        raise ModelError("Give either an output, right after the model, or --infected to take R0.")
    if not options.ranges:
        raise ModelError("Say which parameters vary, as in --ranges K=1:5 b=0.5:2.")
    model, output = load_model(options.model).at(dict(pairs(options.at, "--at"))), options.output
    if options.infected:
        output = al.reproduction_number(model, names(options.infected))
    with silenced(al.IncompleteWarning):  # the result says so itself
        result = al.sensitivity(
            model,
            output,
            dict(exact_ranges(options.ranges, "--ranges")),
            options.until,
            method=options.method,
            samples=options.samples,
            seed=options.seed,
            initial=dict(pairs(options.initial, "--initial")),
            timeout=options.timeout,
        )
    if options.format == "json":
        indices = ("first", "total") if result.method == "sobol" else ("prcc", "p_values")
        keys = ("output", "t", "method", *indices, "confidence", "samples", "runs", "failed", "notes")
        fields = {name: getattr(result, name) for name in keys} | {"intervals": dict(result.intervals)}
        print(json.dumps(plain(fields), indent=2))
    else:
        print(al.latex(result) if options.format == "latex" else result)
    if options.plot is not None:
        save_figure(options.plot, lambda ax: al.plot.sensitivity(result, ax=ax))
    return 0
