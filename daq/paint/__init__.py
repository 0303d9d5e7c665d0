"""Temperature-sensitive paint: from camera frames to maps with an uncertainty for each pixel."""
