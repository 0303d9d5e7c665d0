"""The window. It shows a run and sends it commands, and computes nothing."""
