"""The pictures of the tutorial, the examples and the method, for docs/images."""
