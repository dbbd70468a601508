import typer

from ..options import DatabaseUrl


def migrate(database_url: DatabaseUrl = None) -> None:
    """Create or upgrade the schema. Every command but `backup` also does so when it opens the store."""
    from ...settings import load_settings
    from ...store.db import schema
    from ...store.db.database import Database

    with Database(load_settings(database_url=database_url).database_url) as database:
        typer.echo(f"Migrated {database}." if schema.migrate(database) else f"{database} is up to date.")
