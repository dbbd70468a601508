"""The parts of `benchmarks.lists`: the logs, what is asked of them, and those who answer."""
