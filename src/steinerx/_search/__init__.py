"""The primal side: find the cheapest network."""
