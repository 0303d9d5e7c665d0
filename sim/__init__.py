"""Thermal plants with a hidden truth, read by instruments that speak the real protocols.

It shares no code with the rest of the project, so a mistake in one shows up against the other.
Everything here is in SI, with temperatures in kelvin.
"""
