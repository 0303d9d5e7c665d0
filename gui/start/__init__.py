"""Before a run: choosing, checking and editing a rig."""
