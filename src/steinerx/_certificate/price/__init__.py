"""The reduction of any price to a concave one.

Costs, and the moves of terminals, are charged at the true price. Every bound is proven for a concave price
that nowhere exceeds it, a *minorant*. `stated` reads both, and has a `catalogue` or an `expression` confirm
that the one is below the other. A power law is its own minorant.
"""
