from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from rankfill import _migrations
from rankfill._app.errors import SetupError
from rankfill._app.store.db import list_tables, placement_tables, schema, tables  # noqa: F401
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.state import current_state
from rankfill._app.store.items.catalogue import StoredItem, get_item
from rankfill._app.store.ratings.extremes import settle_range
from tests.support.audit import audited_ratings
from tests.support.events import record, stored_events


def test_the_migrations_build_exactly_the_tables(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        [(difference, index)] = compare_metadata(context, tables.metadata)
    others = [each for name, each in list_tables.USER_INDEXES.items() if name != connection.dialect.name]
    assert (difference, [index.name]) == ("add_index", [each.name for each in others])


def test_the_listed_revisions_are_the_migrations():
    scripts = ScriptDirectory(str(Path(_migrations.__file__).parent))
    assert [script.revision for script in scripts.walk_revisions()][::-1] == list(schema.REVISIONS)


def test_of_many_that_start_at_once_one_migrates(bare_database_url):
    def start(_):
        with Database(bare_database_url) as database:
            return schema.migrate(database), current_state(database).revision

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(start, range(6))) == [(False, 0)] * 5 + [(True, 0)]


def test_a_migration_that_fails_leaves_nothing_behind(bare_database_url):
    with Database(bare_database_url) as database:
        with database.writing() as connection:
            connection.exec_driver_sql("CREATE TABLE rankfill_models (other integer)")
        with pytest.raises(SetupError, match="rankfill_models"):
            schema.migrate(database)
        assert inspect(database.engine).get_table_names() == ["rankfill_models"]


def test_an_applications_own_tables_are_left_alone(bare_database_url):
    with Database(bare_database_url) as database:
        with database.writing() as connection:
            for name in ("users", "items", "ratings", "alembic_version"):
                connection.exec_driver_sql(f"CREATE TABLE {name} (theirs integer)")
        assert schema.migrate(database)


def test_a_newer_store_is_refused_untouched(database, database_url):
    with database.writing() as connection:
        connection.exec_driver_sql(f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    database.close()
    before = database.path and database.path.read_bytes()
    with pytest.raises(SetupError, match="newer Rankfill"):
        schema.open_database(database_url)
    assert before == (database.path and database.path.read_bytes())


def test_a_file_that_is_no_database_is_refused_untouched(tmp_path):
    path = tmp_path / "ratings.csv"
    path.write_text("user,item,rating\n" * 100)
    with pytest.raises(SetupError, match="not a database"):
        schema.open_database(f"sqlite:///{path}")
    assert path.read_text() == "user,item,rating\n" * 100


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rankfill.db", "must be a URL"),
        ("mysql://localhost/shop", "names mysql"),
        ("sqlite://", "must name a file"),
        ("sqlite:///{folder}/missing/rankfill.db", "folder does not exist"),
        ("postgres://ada:hunter2@/shop?host={folder}", "Cannot open the database"),
    ],
)
def test_an_unusable_url_gives_one_line_without_the_password(url, cause, tmp_path):
    with pytest.raises(SetupError, match=cause) as refusal:
        schema.open_database(url.format(folder=tmp_path))
    assert "\n" not in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_a_store_from_before_events_takes_them_and_gets_its_true_range(bare_database_url):
    with Database(bare_database_url) as database, database.writing() as connection:
        schema.upgrade(connection, "0001")
        for statement in (
            "INSERT INTO rankfill_users VALUES (1, 'u', 1)",
            "INSERT INTO rankfill_items VALUES (1, 'a', 1, 1, 4, false, 'A', 'a', NULL)",
            "INSERT INTO rankfill_ratings VALUES (1, 1, 4, 77, 1)",
            "UPDATE rankfill_state SET revision = 2, ratings = 1, users = 1, items = 1, rating_low = 4, "
            "rating_high = 999, last_user_key = 1, last_item_key = 1",
        ):
            connection.exec_driver_sql(statement)
    with schema.open_database(bare_database_url) as database:
        record(database, [("u", "a", "view", 1, 5)])
        settle_range(database)
        assert (audited_ratings(database), stored_events(database)) == (
            {("u", "a"): 4},
            {("u", "a", "view", 5): 1},
        )
        assert get_item(database, "a") == StoredItem(1, "a", "A", rating_count=1, described=True)
        assert current_state(database).rating_high == 4
