"""Continue a bifurcation in two parameters, and find the cusp, Bogdanov-Takens and Bautin points on its curve."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from allee_sym.analysis.bifurcations import Oscillation
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.numerics.continuation import Node, bracketed, corrected
from allee_sym.numerics.floats import Floats
from allee_sym.studies.diagrams._crossings import Crossing, normalised, walk
from allee_sym.studies.diagrams._float_normal_forms import Expansion

_DIFFERENCE, _STRIDE = 1e-6, 0.02
Found = tuple[Bifurcation, Floats, Oscillation | None]


class Border:
    """The curve on which the equilibrium equations hold and a test function vanishes.

    Those equations are singular at a branch point. There Moore's system takes their place, with one more unknown that
    unfolds them along the left null vector and is zero on the curve.
    """

    def __init__(self, crossing: Crossing, expansion: Expansion) -> None:
        self.surface, self.test, self.index = crossing.surface, crossing.test, crossing.index
        self._crossing, self._expansion, self._n = crossing, expansion, crossing.surface.n
        self._left, self._normal = np.ones(self._n), np.eye(2)[crossing.axis]
        self.nodes: list[Node] = []
        self.points: list[Found] = []
        self.is_whole = True

    @property
    def path(self) -> Floats:
        return np.array([node.place[: self._n + 2] for node in self.nodes])

    def start(self) -> Node | None:
        place = self._crossing.place
        if self.test == "branch":
            self._left = np.linalg.svd(self.surface(place[None])[1][0, :, : self._n])[0][:, -1]
            place = np.append(place, 0)
        with np.errstate(all="ignore"):
            jacobian = self._equations(place)[1]
        if not np.isfinite(jacobian).all():
            return None
        node = corrected(self._equations, place, np.linalg.svd(jacobian)[2][-1], reach=0.01)
        return node if node is not None and abs(node.place - place).max() < 0.02 else None

    def beside(self) -> Iterator[Crossing]:
        """Yield a place on a Hopf curve, just beside the double zero eigenvalue at which it starts."""
        first = self.start()
        for step in (1e-3, -1e-3) if first is not None else ():
            assert first is not None
            node = corrected(self._equations, first.place + step * first.tangent, first.tangent)
            if node is not None and self._oscillates(node):
                yield Crossing(self.surface, self.test, 0, node.place, 0)

    def follow(self, first: Node) -> None:
        halves, frame = [], (self._left, self._normal)
        for direction in (1, -1):
            self._left, self._normal = frame
            half, end = self._half(Node(first.place, direction * first.tangent, first.jacobian, 0))
            halves.append(half)
            self.is_whole &= bool(end) or abs(half[-1].place[self._n : self._n + 2] - 0.5).max() > 0.497
            if end == "closed":
                break
        self.nodes = halves[0] if len(halves) == 1 else halves[1][:0:-1] + halves[0]
        for half in halves:
            self.points += self._organising_points(half)

    def _half(self, first: Node) -> tuple[list[Node], str]:
        nodes, end = [first], ""
        for node, end in walk(self._equations, first, self._n, _STRIDE):  # noqa: B007
            if self.test == "hopf" and not self._oscillates(node):  # it goes on as a neutral saddle
                return [*nodes, bracketed(self._equations, nodes[-1], node, self._oscillates, 1e-7)[0]], "double zero"
            nodes.append(node)
            if self.test == "branch":
                self._left = self._left_vectors(self.surface(node.place[None, :-1])[1])[0]
                along = node.tangent[self._n : self._n + 2]
                self._normal = np.array([-along[1], along[0]]) / np.linalg.norm(along)
        return nodes, end

    def _left_vectors(self, slopes: Floats) -> Floats:
        vectors = np.linalg.svd(np.nan_to_num(slopes[:, :, : self._n]))[0][:, :, -1]
        return vectors * np.where(vectors @ self._left < 0, -1, 1)[:, None]

    def _residuals(self, places: Floats) -> Floats:
        n, surface = self._n, self.surface
        residuals, slopes = surface(places[:, : n + 2])
        if self.test == "exit":
            tests = places[:, self.index] - self._crossing.place[self.index]
        elif self.test == "invasion":
            tests = surface.across(places)[:, self.index].real
        elif self.test == "hopf":
            tests = _closest_pair(surface.within(places, slopes))[0]
        else:
            tests = np.linalg.det(slopes[:, :, :n])
        if self.test != "branch":
            return np.column_stack([residuals, tests])
        left = self._left_vectors(slopes)
        drift = (left * (slopes[:, :, n:] @ self._normal)).sum(axis=1)
        return np.column_stack([residuals + places[:, -1:] * left, tests, drift])

    def _equations(self, place: Floats) -> tuple[Floats, Floats]:
        size = len(place)
        shifts = _DIFFERENCE * np.eye(size)
        found = self._residuals(np.vstack([place + shifts, place - shifts, place]))
        return normalised(found[-1], (found[:size] - found[size:-1]).T / (2 * _DIFFERENCE))

    def _eigenvalues(self, node: Node) -> Any:
        place = node.place[None, : self._n + 2]
        return self.surface.within(place, self.surface(place)[1])

    def _oscillates(self, node: Node) -> bool:
        return bool(_closest_pair(self._eigenvalues(node))[1][0] > 0)

    def _named(self, node: Node) -> tuple[Bifurcation, Oscillation | None]:
        whole = self.surface.whole(node.place[None, : self._n + 2])[0]
        try:
            with np.errstate(all="ignore"):
                return self._expansion.named(whole, np.where(whole, whole, 1), turns=self.test == "fold")
        except (np.linalg.LinAlgError, ValueError):
            return Bifurcation.DEGENERATE, None

    def kind(self) -> Bifurcation:
        if self.test in ("fold", "hopf", "exit"):
            return Bifurcation.BOUNDARY if self.test == "exit" else Bifurcation(self.test)
        names = [self._named(self.nodes[len(self.nodes) * part // 6])[0] for part in range(1, 6)]
        known = [each for each in names if each != Bifurcation.DEGENERATE]
        return max(known, key=known.count) if known else Bifurcation.TRANSCRITICAL

    def _zeros(self, nodes: list[Node], quantity: Callable[[Node], float]) -> Iterator[Node]:
        """Yield where a quantity changes sign by passing through zero, and not through a pole."""
        for (before, low), (after, high) in pairwise((node, quantity(node)) for node in nodes):
            if low * high < 0:
                node, _ = bracketed(self._equations, before, after, lambda e, low=low: quantity(e) * low > 0, 1e-10)  # type: ignore[misc]
                if abs(quantity(node)) < 1e-3 * max(abs(low), abs(high)):
                    yield node

    def _lyapunov(self, node: Node) -> float:
        pair = self._named(node)[1]
        return 0.0 if pair is None else float(pair.values()[1])

    def _organising_points(self, nodes: list[Node]) -> Iterator[Found]:
        n = self._n
        # Towards an exit every quantity fades into rounding.
        moving = [index for index, node in enumerate(nodes) if np.linalg.norm(node.tangent[n : n + 2]) > 1e-3]
        nodes = nodes[: max(moving, default=0) + 2]
        if self.test == "hopf":
            pairs = [(node, self._named(node)[1]) for node in nodes]
            signed = [(node, pair.sign) for node, pair in pairs if pair is not None and pair.sign]
            for (before, was), (after, sign) in pairwise(signed):
                for node in self._zeros([before, after], self._lyapunov) if was != sign else ():
                    if (pair := self._named(node)[1]) is not None:
                        yield Bifurcation.BAUTIN, node.place, Oscillation(pair.values, 0)
        if self.test != "fold":
            return
        for node in self._zeros(nodes, lambda each: np.poly(self._eigenvalues(each)[0])[-2].real) if n > 1 else ():
            yield Bifurcation.BOGDANOV_TAKENS, node.place, None
        for before, after in pairwise(nodes):  # at a cusp the curve turns straight back in the plane
            heading = before.tangent[n:]
            for node in self._zeros([before, after], lambda each, heading=heading: each.tangent[n:] @ heading):  # type: ignore[misc]
                pace = np.linalg.norm(node.tangent[n:]) / max(np.linalg.norm(e.tangent[n:]) for e in (before, after))
                if pace < 1e-2:
                    is_regular = np.linalg.svd(node.jacobian)[1][-1] > 1e-4 * np.linalg.svd(before.jacobian)[1][-1]
                    yield Bifurcation.CUSP if is_regular else Bifurcation.DEGENERATE, node.place, None


def _closest_pair(eigenvalues: Any) -> tuple[Floats, Floats]:
    """Return the sum and the product of the real or conjugate pair whose sum is nearest zero, in each row."""
    first, second = (eigenvalues[:, each] for each in np.triu_indices(eigenvalues.shape[1], 1))
    sums = first + second
    best = np.arange(len(sums)), (abs(sums) / np.maximum(abs(first) + abs(second), 1e-300) ** 0.5).argmin(axis=1)
    return sums[best].real, (first * second)[best].real
