"""The whole plane or space."""
