"""The checker of results on a given graph. docs/graphs.md proves the bounds that are computed here."""
