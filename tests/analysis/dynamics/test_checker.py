"""The checker refuses wrong steps, whatever a search may offer. In this model everything dies out."""

from functools import reduce

import pytest
import sympy as sp

import allee_sym as al
from allee_sym.analysis import theorems as step

MODEL = al.Model.parse("x' = -x; y' = -y")
x, y = MODEL.states
ONE, ZERO = sp.S.One, sp.S.Zero
START = [
    step.Positivity(),
    step.Comparison(x, ZERO, -step.LEVEL),
    step.Comparison(y, ZERO, -step.LEVEL),
    step.Boundedness({}),
    step.LimitSets(),
]
FACES = [frozenset(each) for each in ({x}, {y}, {x, y})]


def checked(steps):
    return reduce(step.Known.after, steps, step.Known.start(MODEL))


def test_right_steps_pass():
    assert "tends to 0" in "".join(map(str, checked([*START, step.Extinction(x)]).lines[-1].cell))


@pytest.mark.parametrize(
    "steps",
    [
        [step.Extinction(x)],
        [step.Positivity(), step.Boundedness({})],
        [step.Positivity(), step.Comparison(x, ONE, -2 * step.LEVEL)],
        [step.Positivity(), step.Comparison(x, None, side=-1)],
        [step.Positivity(), step.Escape((), {}, ONE, True)],
        [step.Positivity(), step.Lyapunov(x - sp.log(x), {x: ONE}, (1 - x,), (), (x,))],
        [*START, step.Permanence()],
        [*START, step.OnCycles(), step.TrappedCycle()],
        [*START, step.OnCycles(), step.Permanence()],
        [*START, step.AverageLyapunov({x: ONE, y: ONE})],
        [*START, step.AverageLyapunov({x: -ONE})],
        [*START, step.AverageLyapunov({x: ONE, y: ONE}, on_faces={each: [step.OnCycles()] for each in FACES})],
        [*START, step.Constant(x, ONE)],
        [*START, step.Presence((x,))],
        [step.Barrier(1 / ((x - 2) ** 2 + (y - 2) ** 2 - ONE / 4), {x: (ONE, 3 * ONE), y: (ONE, 3 * ONE)}, True)],
    ],
)
def test_a_wrong_last_step_is_refused(steps):
    known = checked(steps[:-1])
    with pytest.raises(step.Unproved):
        known.after(steps[-1])
