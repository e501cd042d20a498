"""Changing a mesh: inserting terminals, embedding a network, and refining where the energy is."""
