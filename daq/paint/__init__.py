"""Temperature-sensitive paint: from a camera's frames to maps with an uncertainty for each pixel."""
