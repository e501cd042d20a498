"""Where the network must lie: from what the user names to a domain with the terminals on it."""

from .pipeline import lay_out
from .sources import gather

__all__ = ["gather", "lay_out"]
