"""The schema, connections, transactions and the write lock."""
