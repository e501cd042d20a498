"""From records to a `Scene`. `values.py` says what that holds, and `compose.py` puts it together."""
