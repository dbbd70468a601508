"""What the papers predict, and matrices to try it on."""
