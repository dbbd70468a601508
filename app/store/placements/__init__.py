"""Placements and their experiments. What their settings mean is for `serving.loop`."""
