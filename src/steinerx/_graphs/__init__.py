"""Networks inside a given graph. Start with `stages.py`, which is the algorithm."""
