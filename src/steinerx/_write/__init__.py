"""Result folders, exports and summaries, from a `Record`."""
