import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

gc.set_threshold(200_000, 50, 100)  # the caches of a long run make each full collection slow
matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
