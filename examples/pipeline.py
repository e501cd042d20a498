"""Pipes from five springs and wells to a waterworks, over a terrain, in the sizes of a catalogue."""

from collections import Counter
from pathlib import Path

import steinerx as sx

meshes = Path(__file__).parents[1] / "meshes"
catalogue = {
    "name": ["DN 80", "DN 125", "DN 200"],
    "capacity": [6, 15, 40],  # litres a second
    "price": [90, 130, 210],  # for a metre, laid in a field
}

result = sx.solve(
    meshes / "valley.csv",
    on=meshes / "valley.tif",
    cost=meshes / "valley_cover.tif",
    classes=meshes / "valley_costs.csv",
    avoid=meshes / "valley_reserve.geojson",
    mass=[4, 5, 6, 8, 12, None],  # the waterworks takes the balance
    price=catalogue,
    gap=0.2,
)
print(result.summary())

metres = Counter()
for size, length in zip(result.network.sizes, result.network.lengths, strict=True):
    metres[size] += length
for size, length in metres.most_common():
    print(f"{size}: {length:,.0f} m")

result.plot("out/pipeline.png")
