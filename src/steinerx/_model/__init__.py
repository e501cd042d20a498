"""The immutable values that all other parts pass to each other."""
