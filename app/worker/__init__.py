"""Claims a job, takes a snapshot, runs the core and stores the model."""
