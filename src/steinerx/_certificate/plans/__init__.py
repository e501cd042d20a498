"""The reduction of a demand with several sources and sinks to paths, for which the kernel proves a bound.

`couplings` lists every plan that a best network could need, where those are few. Otherwise `plans` splits
them into cases, and `cases` checks a bound for each. `distances` has the bounds that need no witness.
"""
