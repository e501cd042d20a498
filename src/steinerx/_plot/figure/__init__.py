"""The matplotlib back end. `sheet.py` lays the panels of a scene out, and `panel.py` draws each."""
