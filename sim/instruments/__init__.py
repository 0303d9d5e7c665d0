"""Simulated instruments. Each acts on the commands it gets, and listens on loopback only."""
