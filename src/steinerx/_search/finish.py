"""Turn a proposed skeleton into a clean layout in the true geometry."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base.types import Bools, Floats, Ints, Stop
from .._model.demand import Demand
from .._model.layout import FREE, Drafting, Geometry, Layout, Skeleton
from .skeletons import contracted, from_forest
from .unfold import unfolded

_SAME_FOOT = 0.01  # of the longest link at a node


@dataclass(frozen=True, eq=False)
class Finisher:
    """``accuracy`` is the relative error in cost of the geometry's polish."""

    geometry: Geometry
    demand: Demand
    accuracy: float
    stop: Stop

    def cost(self, layout: Layout) -> float:
        return layout.cost(self.demand.price)

    def polish(self, skeleton: Skeleton, rough: bool = False) -> Layout:
        return self.geometry.polish(skeleton, self.demand.price, self.stop, rough)

    def drafts(self, skeletons: list[Skeleton]) -> list[Layout]:
        """A rough polish of the first, and of the others unless stopped."""
        if isinstance(self.geometry, Drafting):
            return self.geometry.drafts(skeletons, self.demand.price, self.stop)
        return [self.polish(each, rough=True) for k, each in enumerate(skeletons) if not (k and self.stop())]

    def improved(self, layout: Layout) -> Layout:
        """A clean layout, with new branch points where its own angles ask for them."""
        layout = self.cleaned(layout)
        for _ in range(4 if not self.demand.price.is_linear else 0):
            if self.stop():
                break
            cosines, foot = partial(_cosines, layout), partial(_foot, layout)
            skeleton = unfolded(layout.skeleton, self.demand.price, cosines, 1e-3, foot, self.stop)
            if skeleton is layout.skeleton:
                break
            new = self.cleaned(self.polish(self._recoupled(skeleton)))
            gain = 1 - self.cost(new) / self.cost(layout)
            if gain > self.accuracy:
                layout = new
            if gain < 1e4 * self.accuracy:
                break
        return layout

    def cleaned(self, layout: Layout) -> Layout:
        """Without the links that have no length at the optimum.

        A polish leaves them short but not empty, and a true link can be as short. So the cost decides.
        """
        for share in (1e-3, 1e-5, 1e-7, 0.0):
            if share > 1e-7 and self.stop():
                continue
            while (skeleton := contracted(layout, share * layout.lengths.mean())) is not layout.skeleton:
                new = self.polish(skeleton)
                if share and self.cost(new) > self.cost(layout) * (1 + self.accuracy):
                    break
                layout = new
        return layout

    def _recoupled(self, skeleton: Skeleton) -> Skeleton:
        """With a free coupling, opposite flows on a link cancel."""
        if self.demand.fixed_paths() is not None:
            return skeleton
        demand = self.demand.settled(skeleton.paths.sent(skeleton.sites))
        return from_forest(skeleton.nodes, skeleton.links, demand)


def _outward(layout: Layout, link: int, leaving: bool) -> Floats:
    """A link's curve from one end, without the stretch that runs free within a place there."""
    way = 1 if leaving else -1
    is_paid = layout.cells_of(link)[::way] > FREE
    return layout.curves[link][::way][np.append(is_paid, True).argmax() :]


def _foot(layout: Layout, link: int, leaving: bool) -> Floats:
    return _outward(layout, link, leaving)[0]


def _cosines(layout: Layout, links: Ints, leaving: Bools) -> Floats:
    """Two links that leave a place at different points count as opposite: they do not pull together."""
    directions, feet = np.zeros((2, len(links), layout.skeleton.nodes.shape[1]))
    reaches = np.zeros(len(links))
    for k, link in enumerate(links):
        curve = _outward(layout, link, leaving[k])
        reach = np.linalg.norm(curve - curve[0], axis=1)
        # The very first segment can be too short to have a direction.
        point = (reach > 1e-4 * reach.max()).argmax()
        if point:
            directions[k] = (curve[point] - curve[0]) / reach[point]
        feet[k], reaches[k] = curve[0], reach.max()
    is_apart = np.linalg.norm(feet[:, None] - feet, axis=2) > _SAME_FOOT * reaches.max()
    return np.where(is_apart, -1.0, directions @ directions.T)
