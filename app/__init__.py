"""The service around the core: store, worker, API and command line."""
