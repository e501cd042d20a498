"""Cables from six turbines, round a wreck and a reef, to two substations that share the power."""

import shapely

import steinerx as sx

turbines = {"T1": (1, 4.2), "T2": (2.2, 5), "T3": (3.4, 4.3), "T4": (4.6, 5), "T5": (5.8, 4.2), "T6": (7, 5)}
substations = {"west": (1.5, 0.5), "east": (7, 0.8)}
wreck = shapely.Point(1.8, 2.4).buffer(0.8, quad_segs=3)
reef = shapely.Polygon([(4.2, 1.6), (6.9, 2.2), (6.7, 3), (4.6, 3.2)])

sites = turbines | substations
result = sx.solve(
    list(sites.values()),  # in kilometres
    names=list(sites),
    mass=[8] * 6 + [None, None],  # megawatts; a blank takes whatever suits the network
    capacity=[None] * 6 + [32, 32],
    avoid=[wreck, reef],
    price="300 + 12*q",  # for a kilometre: the trench, and the copper
    crs="none",
    gap=0.05,
)
print(result.summary())

result.plot("out/cables.png")
