"""Every tolerance of the checker. Lengths are in local units, in which the problem has a size near 1.

Each is charged to the bound, or is a share of the cost or of the problem's own masses. So a far origin, a far
point or a huge delivery cannot widen it.
"""

import numpy as np

EPS = float(np.finfo(float).eps)

# What a result claims.
DIGITS = 1e-10  # the share by which a claimed number may differ from the one that is recomputed
HISTORY_DIGITS = 1e-6  # the same for the costs in the history
EDGE_DIGITS = 1e-9  # and for the length and the cost of one edge
FLOW_DIGITS = 1e-12  # the share by which a flow may differ from its routes' masses, or exceed a capacity
MOST_ROUNDING = 1e-4  # of the cost: the most that rounding one point may be worth

# Masses.
NEGLIGIBLE = 1e-12  # of the total mass: what is left over by rounding
RESOLUTION = 10**15  # on a graph, masses that cancel to one part in this many of their sizes are balanced
LEAST_UNIT = 1e-6  # of the total mass: everything is nearly a multiple of a much smaller one

# What a bound gives up.
BOUND_MARGIN = 1e-12  # of itself, for the rounding of its sums. A minorant may exceed the price by a tenth
THETA_SLACK = 1e-10  # theta is overestimated by at most this share
TWO_SIDED_SLACK = 1e-6  # the same where the sinks have potentials too
FREE_DRIFT = 1e-6  # of a witness's value: a vertex whose rounding is worth more is charged for it
PRODUCT_ERROR = 1e-14  # on a graph, of a product. It also covers what tolls earn on an imbalance
WEIGHT_STRETCH = 1 + 1e-11  # bounds are proven for weights this much larger, so that no rounding adds up

# Where a witness's vertices are.
ON_MESH = 1e-11  # the farthest that a vertex may be from its terminal or its parent cell
MESH_ROUNDING = 64 * EPS  # of the coordinates: what repeated splitting, and measuring it, can add up to
ON_RASTER = 1e-12  # of a raster's size: a vertex off its terminal, beyond the rounding of the input
MOST_LOOSE = 1e-7  # how far a place may reach beyond its equal potentials, which is charged for

# Where the terminals and the network are.
STRAY = 1e-9  # a point of the network off its cell, its surface or its place
STRAY_OF_TERMINAL = 1e-13  # a terminal strays only by rounding, since its side of a thin wall is the problem
STRAY_SHARE = 1e-6  # of the cost: what all that straying may be worth
ON_PART = 1e-12  # a terminal off its part of the domain
CLEAR_OF_LINES = 1e-11  # nearer to a line than this, a terminal's side is in doubt

# Polygons, lines and smooth surfaces.
ON_SEGMENT = (2.0**-47, 2.0**-38)  # an overlay's tolerance: above rounding, below half of any gap
ON_SIDE = 1e-14  # of the largest coordinate: a vertex off the side of a region that it divides
NEAR = 1e-10  # what is this near to a segment or to a raster's open side is examined as if it were on it
CURVE_DIGITS = 5e-7  # of a curve on a smooth surface: the doubt in the length of each of its pieces

# Enclosures of expressions.
INTERVAL_ROUNDING = 4 * EPS  # of one operation: NumPy's functions are within four units in the last place
AFFINE_ROUNDING = 8 * EPS  # of the few operations that make one value

# Ranges, within which products and squares keep their digits.
HEAVIEST = 1e150  # mass, and its inverse the lightest
DEAREST = 1e50  # cost of the ground, and its inverse the cheapest
FLATTEST = 1e-130  # gradient
UNDERFLOW = 1e-290  # the least cost or square
