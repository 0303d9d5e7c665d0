"""Everything between the drivers and the views. No Qt."""

__version__ = "0.1.0"
