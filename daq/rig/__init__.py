"""The rig file: its keys, units and equations."""
