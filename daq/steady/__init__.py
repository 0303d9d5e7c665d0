"""Decides when a rig is steady. Pure: scans in, verdicts out."""
