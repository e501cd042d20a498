"""The inequality that every bound rests on. With `bound` and `tolerances`, it is the proof for the plane.

Read `inequality`, then `theta` for its one hard number, then `cover` for why the potentials are continuous.
`cells` is the geometry of one simplex. `runs` is only a shorter way to store the potentials of many paths.
"""
