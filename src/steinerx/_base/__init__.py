"""Errors, type aliases, and what the package needs to know of its process and its libraries."""
