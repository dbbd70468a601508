"""A small store and a saved model for each stored format. `python -m tests.upgrades.stores` writes today's.

The files of a released format are never written again: they stand for what users have on their disks.
"""

import gzip
import json
import tempfile
from pathlib import Path

from sqlalchemy import MetaData, create_engine, func, select

import rankfill
from rankfill._app.settings import Settings
from rankfill._app.store.db.backup import back_up
from rankfill._app.store.db.schema import REVISIONS, VERSION_TABLE, open_database
from rankfill._app.store.imports import staging
from rankfill._app.store.imports.chunks import ItemChunk, Titles
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.records import erase_user
from rankfill._core.training.stored.arrays import FORMAT_VERSION
from tests.support.api import QUICK_FIT, local_client
from tests.support.ratings import two_camps

FOLDER = Path(__file__).parent / "formats"
TODAYS = FOLDER / f"schema-{REVISIONS[-1]}-model-{FORMAT_VERSION}"
RATINGS = two_camps(users=60, items=24, each=12)
STORED = ["/v1/stats", "/v1/items", "/v1/users", "/v1/users/u1/ratings", "/v1/admin/jobs", "/v1/admin/models"]
# A user as fitted, one who has changed since, one who is new, and one who was erased.
PREDICTED = [f"/v1/users/{user}/predictions?item=i0&item=i1&item=late" for user in ("u0", "u1", "é", "u2")]
ANSWERS = [*PREDICTED, "/v1/users/u0/recommendations", "/v1/users/u1/recommendations", "/v1/items/i0/similar"]


def service_answers(client):
    """Once the import that the store was left with is finished."""
    staging.resume(client.app.state.context.database, stalled_seconds=0)
    exported = client.get("/v1/ratings/export").text
    return {"export": exported} | {path: client.call("GET", path) for path in STORED + ANSWERS}


def library_answers(model):
    return {
        "predictions": [column.tolist() for column in model.predict(["u0", "u1", "new"], "i0")],
        "list": [entry._asdict() for entry in model.recommend("u0", 5, ratings={"i1": 5})],
        "diagnostics": model.diagnostics.model_dump(mode="json"),
    }


def unpacked(folder, scratch):
    path = scratch / "old.db"
    path.write_bytes(gzip.decompress((folder / "store.db.gz").read_bytes()))
    return f"sqlite:///{path}"


def copy_rows(sqlite_url, connection):
    """Into a PostgreSQL database of the same schema revision, as if that release had written them there."""
    source, old, new = create_engine(sqlite_url), MetaData(), MetaData()
    old.reflect(source)
    new.reflect(connection)
    with source.connect() as reader:
        for name in old.tables.keys() - {VERSION_TABLE}:
            table = new.tables[name]
            connection.execute(table.delete())
            for row in reader.execute(table.select()):
                connection.execute(table.insert(), row._asdict())
            if (serial := table.autoincrement_column) is not None:
                connection.execute(
                    select(func.setval(func.pg_get_serial_sequence(name, serial.name), func.max(serial)))
                )
    source.dispose()


def _fill(client):
    client.rate(RATINGS)
    client.call("PUT", "/v1/items/i0", {"title": "Amélie", "tags": ["even", "first"]})
    client.call("PUT", "/v1/items/i2", {"tags": ["even"], "hidden": True})
    client.retrain(QUICK_FIT)
    client.finished(client.call("POST", "/v1/admin/compare", {"algorithms": ["als"]}))
    client.retrain({"algorithm": "bayes", "rank": 2})
    client.rate([("u1", "i0", 4.5), ("é", "i1", 5), ("é", "late", 2)])
    client.call("DELETE", "/v1/items/i3")
    client.call("POST", "/v1/admin/retrain", QUICK_FIT)


def _interrupt_an_import(database):
    """So that the store holds each kind of staged chunk."""
    ratings = [RatingBatch.of([Rating(user, "i4", 3, 10**15)]) for user in ("x", "y", "z", "u2")]
    described = [Titles({"i4": {"title": "Four"}}), ItemChunk({"i5": {"tags": ("odd",)}})]
    steps = staging.steps(database, staging.stage(database, ratings + described)[0])
    next(steps), next(steps)
    steps.close()
    erase_user(database, "u2")


def write(folder, scratch):
    folder.mkdir(parents=True, exist_ok=True)
    settings = Settings(database_url=f"sqlite:///{scratch / 'new.db'}")
    with open_database(settings.database_url) as database:
        with local_client(settings) as client:
            _fill(client)
        _interrupt_an_import(database)
        back_up(database, scratch / "copy.db")
    (folder / "store.db.gz").write_bytes(gzip.compress((scratch / "copy.db").read_bytes(), mtime=0))
    model = rankfill.fit(rankfill.Ratings(*zip(*RATINGS, strict=True)), rank=2)
    model.save(folder / "model.npz")
    with local_client(settings) as client:
        answers = {"service": service_answers(client), "library": library_answers(model)}
    lines = (f"{json.dumps(part)}: {json.dumps(answer)}" for part, answer in answers.items())
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(TODAYS, Path(scratch))
    print(f"Wrote {TODAYS}")
