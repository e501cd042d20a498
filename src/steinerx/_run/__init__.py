"""A run: the adaptive loop on rank 0, and the ranks that solve its relaxations together."""
