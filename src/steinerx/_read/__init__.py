"""From users' files and arguments to plain values, checked once, here."""
