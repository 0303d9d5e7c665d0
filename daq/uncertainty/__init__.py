"""From samples to results with their uncertainty. Pure functions."""
