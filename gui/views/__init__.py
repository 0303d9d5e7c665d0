"""The parts of the run's window. Each draws the model when it is visible."""
