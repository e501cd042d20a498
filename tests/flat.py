"""The checker's functions for a certificate's flat arrays, which are what a forger edits."""

import numpy as np

from steinerx._certificate import bound, boundary, values
from steinerx._certificate.evidence import read
from steinerx._certificate.graph import check as graph
from steinerx._certificate.ground import metric, overlay, place_shapes, separation
from steinerx._certificate.plans import plans
from steinerx._certificate.price import stated as price

Lattice = boundary.stated_lattice
edge_lengths = boundary.stated_lengths
check_region = boundary.check_stated_region
_PLANE = {"kind": "flat", "origin": np.zeros(2), "scale": 1.0}


def problem_of(arrays):
    """Where the arrays hold only masses or a price, each row lies at a point of its own in the plane."""
    terminals = np.outer(np.arange(len(arrays["supply"])), [1.0, 0.0])
    return read(values.Problem, _PLANE | {"terminals": terminals} | arrays)


def proven_bound(arrays):
    return bound.proven_bound(read(values.Problem, arrays), read(values.Proof, arrays))


def witness_value(arrays, prefix):
    return bound.witness_value(read(values.Problem, arrays), read(values.Witness, arrays, prefix))


def all_plans(arrays):
    return plans.all_plans(problem_of(arrays))


def price_of(arrays):
    return price.price_of(problem_of(arrays))


def confirm_minorant(arrays, total):
    return price.confirm_minorant(read(values.Pricing, arrays), total)


def check_overlay(points, cells, arrays, features):
    return overlay.check_overlay(points, cells, read(values.Overlay, arrays), read(values.Features, features))


def check_separation(arrays):
    certificate = read(values.Certificate, arrays)
    separation.check_separation(certificate.problem, certificate.parts, certificate.routes)


def check_graph(claims, arrays):
    return graph.check_graph(claims, read(values.GraphCertificate, arrays))


def metric_of(arrays, size):
    raster = {"raster_open": np.zeros(4, dtype=bool), "raster_costs": np.ones(size[::-1])}
    return metric.metric_of(read(values.Domain, _PLANE | raster | arrays), size)


def PlaceShapes(arrays):
    return place_shapes.PlaceShapes(read(values.Places, arrays), values.site_of_row(arrays["terminals"]))
