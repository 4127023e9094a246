"""A model's figure, redrawn quickly as its parameters change."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from allee_sym._errors import SimulationError
from allee_sym.analysis.equilibria import Equilibria
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.numerics.floats import Floats
from allee_sym.numerics.simulation import simulate
from allee_sym.plot._phase_line import draw_phase_line
from allee_sym.plot._phase_portrait import default_extent, draw_arrows, draw_portrait, spread_paths
from allee_sym.plot._scene import Box, Scene, nearby_start
from allee_sym.plot._style import finish
from allee_sym.plot._time_series import DRAWN_TIMES, time_series

_SIZE, _AXES, _DPI = (8, 4.4), (0.085, 0.115, 0.6, 0.81), 100


class LiveFigure:
    """The axes are kept and their place is fixed, since making and laying them out takes longer than all the rest."""

    def __init__(self, model: Model, box: Box | None, timeout: float | None) -> None:
        self._model, self._box, self._timeout = model, box, timeout
        self._figure = Figure(figsize=_SIZE, dpi=_DPI)
        self._ax = self._figure.add_axes(_AXES)
        self._ax.set_title(model.name or "", y=1, parse_math=False)
        self._extent = np.zeros(len(model.states))

    def draw(self, values: Mapping[Name, Any]) -> tuple[bytes, Equilibria]:
        """Return the figure as a PNG, and the equilibria in it."""
        scene, ax = Scene(self._model, values, self._timeout), self._ax
        for artist in (*ax.lines, *ax.collections, *ax.texts, *ax.patches):
            artist.remove()
        ax.relim()
        if len(self._extent) == 1:
            ax.autoscale()  # the last drawing may have fixed the range of rates
            draw_phase_line(ax, scene, scene.window(self._steady(1.15 * scene.extent()), self._box))
            finish(ax, self._model, legend=True)
        elif len(self._extent) == 2:
            self._draw_portrait(scene)
        else:
            self._draw_run(scene)
        picture = io.BytesIO()
        self._figure.savefig(picture, format="png", pil_kwargs={"compress_level": 1})
        return picture.getvalue(), scene.equilibria

    def _steady(self, needed: Floats) -> Floats:
        """Keep the last range while it serves, so that the curves move and the axes do not."""
        needed = np.where(needed > 0, needed, 1)
        self._extent = np.where((needed > 1.1 * self._extent) | (needed < self._extent / 3), 1.1 * needed, self._extent)
        return self._extent

    def _draw_portrait(self, scene: Scene) -> None:
        paths = [] if scene.start is None else [scene.path(scene.start, scene.duration)]
        window = scene.window(self._steady(default_extent(scene, paths)), self._box)
        draw_arrows(self._ax, scene, window)
        draw_portrait(self._ax, scene, window, paths or spread_paths(scene, window, scene.duration), manifolds=True)
        finish(self._ax, self._model, legend=True)

    def _draw_run(self, scene: Scene) -> None:
        times = np.linspace(0, scene.duration, DRAWN_TIMES)
        try:
            run = simulate(scene.general, nearby_start(scene.equilibria), times, parameters=scene.values, rtol=1e-6)
        except SimulationError as error:
            run = error.run
        time_series(run, ax=self._ax)
