"""The relaxation of a set of plans in which the sinks have potentials too, and the plan is an unknown.

With potentials for the sources alone, a sink's own branch can be paid for at the trunk's rate, as a small
share of every source. The sinks' potentials close that leak. docs/proof.md has the constraints.
"""
