"""Which items to show: history → signals → candidates → ranker → rules → list."""
