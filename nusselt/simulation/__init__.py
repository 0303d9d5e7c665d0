"""Builds a simulated bench from a rig file: the one place where `daq` and `sim` meet."""
