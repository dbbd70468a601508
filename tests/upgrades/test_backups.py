from rankfill._app.store.db.database import Database
from rankfill._app.store.imports import staging
from tests.support.api import QUICK_FIT
from tests.support.audit import assert_quiet, audited_ratings
from tests.support.commands import rankfill
from tests.support.forked import Replica, Worker
from tests.support.traffic import Traffic, imported_ratings
from tests.support.training import lose_the_workers


def test_a_backup_taken_under_load_restores_to_a_store_of_one_moment_that_goes_on(
    backend, database_url, request, tmp_path
):
    backup = tmp_path / "backup"
    with (
        Replica(
            tmp_path, {"ingest.chunking.cutting.RATINGS_PER_CHUNK": 50}, database_url=database_url
        ) as replica,
        Worker(tmp_path, database_url=database_url),
        Traffic([replica], pause=0.01) as traffic,
    ):
        traffic.add(raters=3, import_rows=1000, fit=QUICK_FIT)
        traffic.wait_for(imports=1, refits=1)
        replica.client.rate([("just before", "i0", 5)])
        if backend == "sqlite":
            assert rankfill("backup", backup, "--database-url", database_url).code == 0
            restored_url = f"sqlite:///{backup}"
        else:
            postgres = request.getfixturevalue("postgres")
            restored_url = postgres.create_database(migrated=False)
            postgres.run("pg_dump", "--format=custom", f"--file={backup}", database_url)
            postgres.run("pg_restore", f"--dbname={restored_url}", backup)
        replica.client.rate([("just after", "i0", 5)])

    with (
        Replica(tmp_path, database_url=restored_url) as replica,
        Worker(tmp_path, database_url=restored_url) as worker,
        Database(restored_url) as database,
    ):
        client = replica.client
        assert client.call("GET", "/v1/users/imported-0/recommendations")["model"] is not None
        lose_the_workers(database)
        staging.resume(database, stalled_seconds=0)
        ratings = audited_ratings(database)
        assert (("just before", "i0") in ratings, ("just after", "i0") in ratings) == (True, False)
        imported = {pair: rating for pair, rating in ratings.items() if pair[0].startswith("imported-")}
        assert len(imported) >= 980  # One user is erased after each import.
        assert any(imported.items() <= imported_ratings(1000, number).items() for number in range(5))
        client.rate([("restored", "i0", 5)])
        assert client.retrain()["model"] == client.call("GET", "/v1/model")["version"]
        assert_quiet(replica, worker)
