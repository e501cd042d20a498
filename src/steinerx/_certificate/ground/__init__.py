"""The reduction of any ground to a mesh on which the kernel's inequality holds.

A `Ground` confirms that a witness's mesh covers it, and says what a step in each cell costs at least. It also
confirms that a network keeps to it. `base` has the interface and the plane, and `kinds` lists the others.
"""
