"""Alembic's entry point. `store.schema.migrate` brings the connection, with its transaction and its lock."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table=context.config.attributes["version_table"],
    transactional_ddl=True,
)
context.run_migrations()
