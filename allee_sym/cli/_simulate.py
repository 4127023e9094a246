"""allee-sym simulate"""

import argparse
from pathlib import Path

import allee_sym as al
from allee_sym._errors import ModelError, SimulationError
from allee_sym._files import write_files
from allee_sym.cli._arguments import add_model, add_pairs, add_plot, load_model, pairs, require_picture, save_figure
from allee_sym.numerics.floats import require_room

_FLOATS_PER_FIELD = 12  # the memory that one number takes on its way to text
SUMMARY = "integrate a model from time 0, and print the run as CSV"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_pairs(parser, "--initial", "NAME=VALUE", "the start, such as X=1 Y=2", "--init")
    parser.add_argument("--until", "-t", type=float, default=100.0, metavar="TIME", help="the end time (%(default)g)")
    parser.add_argument("--points", type=int, default=201, metavar="N", help="how many times to give (%(default)d)")
    parser.add_argument("--rtol", type=float, default=1e-8, help="relative error allowed in a step (%(default)g)")
    parser.add_argument("--method", default="auto", help="an integrator's name (%(default)s)")
    parser.add_argument("--steps", type=int, metavar="N", help="the number of steps, with --method euler")
    parser.add_argument("--stop", action="append", metavar="CONDITION", help='end the run when, say, "X < 0.001"')
    add_pairs(parser, "--pulse", "TIME:NAME=VALUE", "set a state at a time, such as 10:X=X/2")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the CSV here instead")
    add_plot(parser, "the run")


def run(options: argparse.Namespace) -> int:
    if options.points < 2:
        raise ModelError(f"--points must be at least 2, not {options.points}.")
    require_picture(options.plot)
    model = load_model(options.model).at(dict(pairs(options.at, "--at")))
    size = options.points * (len(model.states) + 1) * _FLOATS_PER_FIELD
    require_room(size, f"--points {options.points}", "Ask for fewer.")
    times = [options.until * index / (options.points - 1) for index in range(options.points)]
    try:
        result = al.simulate(
            model,
            dict(pairs(options.initial, "--initial")),
            times,
            stop=options.stop,
            pulses=[_pulse(each) for each in options.pulse],
            rtol=options.rtol,
            method=options.method,
            steps=options.steps,
        )
    except SimulationError as error:
        if error.time:
            _write(error.run, options)  # the run up to its failure
        raise
    _write(result, options)
    return 0


def _pulse(text: str) -> tuple[str, dict[str, str]]:
    time, colon, change = text.partition(":")
    if not colon:
        raise ModelError(f'--pulse takes TIME:NAME=VALUE, such as 10:X=X/2, not "{text}".')
    return time, pairs([change], "--pulse")


def _write(result: "al.Run", options: argparse.Namespace) -> None:
    if options.out is None:
        print(result.to_csv(), end="")
    else:
        write_files({options.out: result.to_csv().encode("utf-8")})
    if options.plot is not None:
        save_figure(options.plot, lambda ax: al.plot.time_series(result, ax=ax))
