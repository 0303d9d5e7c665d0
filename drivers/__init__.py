"""Instrument drivers. `base` holds the interface, and `registry` the names that rig files use."""
