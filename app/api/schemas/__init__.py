"""The shapes of requests and responses. A released field stays."""
