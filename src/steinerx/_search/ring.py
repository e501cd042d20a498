"""A one-way ring through all terminals, which serves any pairs and is hard to beat for a small alpha."""

import numpy as np

from .._base.types import Floats, Ints, Stop
from .._model.demand import Paths
from .._model.price import Price
from .skeletons import Walk


def short_tour(table: Floats, first: int, stop: Stop) -> Ints:
    """The nearest-neighbour tour, improved by reversing stretches of it."""
    count = len(table)
    tour, waiting = np.full(count + 1, first), np.arange(count) != first
    for k in range(1, count):
        tour[k] = np.where(waiting, table[tour[k - 1]], np.inf).argmin()
        waiting[tour[k]] = False
    improved = True
    while improved and not stop():
        improved = False
        for k in range(count - 2):
            a, b, c, d = tour[k], tour[k + 1], tour[k + 2 : -1], tour[k + 3 :]
            gain = (table[a, b] + table[c, d]) * (1 - 1e-9) - table[a, c] - table[b, d]
            if gain.max() > 0:
                end = k + 2 + gain.argmax()
                tour[k + 1 : end + 1] = tour[end:k:-1]
                improved = True
    return tour[:-1]


def ring_cost(table: Floats, tour: Ints, paths: Paths, price: Price) -> float:
    place = np.argsort(tour)
    enter, leave = place[paths.source, None], place[paths.sink, None]
    rides = (np.arange(len(tour)) - enter) % len(tour) < (leave - enter) % len(tour)
    flow = paths.mass @ rides
    return float(price(flow) @ table[tour, np.roll(tour, -1)])


def ring_walks(tour: Ints, paths: Paths) -> list[Walk]:
    place, twice = np.argsort(tour), 2 * tour.tolist()
    ends = zip(place[paths.source], place[paths.sink], strict=True)
    return [twice[enter : enter + (leave - enter) % len(tour) + 1] for enter, leave in ends]
