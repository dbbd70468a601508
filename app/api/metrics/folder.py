"""Where several processes share their counts. prometheus_client reads this as it is imported."""

METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
"""The variable that has prometheus_client keep each process's counts in a file, where any can sum them."""
