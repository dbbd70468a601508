"""From a file as it came, perhaps packed or in a legacy encoding, to one that can be read."""
