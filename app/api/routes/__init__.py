"""One file for each resource. A route is thin: it checks, calls the layer below, and answers."""
