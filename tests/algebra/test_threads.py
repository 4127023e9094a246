"""An analysis gives the same result beside others as it does alone."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest

import allee_sym as al
from allee_sym._caching import cached_property
from allee_sym._warnings import silenced, warn

BUDWORM = "u' = r*u*(1 - u/q) - u^2/(1 + u^2)"


@pytest.fixture
def _frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


def jobs():
    shared = al.equilibria(al.models.weak_allee).interior[0]
    budworm = al.Model.parse(BUDWORM)
    return [
        lambda: al.crosscheck(al.models.logistic_prey, samples=2).checks,
        lambda: [(e.kind, e.approx(digits=60)) for e in al.equilibria(budworm.at(r="1/2", q=10))],
        lambda: [e.approx(digits=40) for e in al.equilibria(al.Model.parse("x' = exp(-x) - x"))],
        lambda: al.verify(budworm, al.equilibria(budworm).interior[0].count <= 2),
        lambda: al.verify(shared, shared.stable),
        lambda: (shared.exists, shared.stable, repr(al.thresholds(shared))),
        lambda: al.crosscheck(budworm, samples=2).checks,
    ]


@pytest.mark.usefixtures("_frequent_switches")
def test_analyses_in_threads_agree_with_the_same_ones_alone():
    before = mpmath.mp.prec, flint.ctx.prec
    with ThreadPoolExecutor(7) as pool:
        together = list(pool.map(lambda job: job(), jobs()))
    assert (mpmath.mp.prec, flint.ctx.prec) == before
    assert together == [job() for job in jobs()]


def test_crosscheck_neither_reads_nor_sets_the_users_precision():
    seen = set()
    with mpmath.workprec(20), ThreadPoolExecutor(1) as pool:
        running = pool.submit(al.crosscheck, al.models.logistic_prey, samples=2)
        while not running.done():
            seen.add(mpmath.mp.prec)
    assert seen == {20} and running.result().ok


def test_one_slow_field_does_not_hold_up_another_objects():
    class Waiting:
        both = threading.Barrier(2)

        @cached_property
        def place(self):
            return self.both.wait(timeout=20)

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.place, [Waiting(), Waiting()])) == [0, 1]


def test_silencing_a_warning_leaves_other_threads_theirs():
    with warnings.catch_warnings(record=True) as caught, silenced(al.IncompleteWarning):
        warnings.simplefilter("always")
        warn("here", al.IncompleteWarning)
        other = threading.Thread(target=warn, args=("there", al.IncompleteWarning))
        other.start()
        other.join()
    assert [str(each.message) for each in caught] == ["there"]
