"""A small store and a saved model for each stored format. `python -m tests.upgrades.stores` writes today's.

The files of a released format are never written again: they stand for what users have on their disks.
"""

import gzip
import json
import sys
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
from tests.core.logs import END, START, shop
from tests.support.api import QUICK_FIT, local_client
from tests.support.events import event_batch, record, rows_of_log
from tests.support.loop import DAY, HOUR, settle
from tests.support.ratings import rate, two_camps
from tests.upgrades.released import is_released

FOLDER = Path(__file__).parent / "formats"
TODAYS = FOLDER / f"schema-{REVISIONS[-1]}-model-{FORMAT_VERSION}"
RATINGS = two_camps(users=60, items=24, each=12)
STORED = ["/v1/stats", "/v1/items", "/v1/users", "/v1/users/u1/ratings", "/v1/admin/jobs", "/v1/admin/models"]
# A user as fitted, one who has changed since, one who is new, and one who was erased.
PREDICTED = [f"/v1/users/{user}/predictions?item=i0&item=i1&item=late" for user in ("u0", "u1", "é", "u2")]
ANSWERS = [*PREDICTED, "/v1/users/u0/recommendations", "/v1/users/u1/recommendations", "/v1/items/i0/similar"]
# The first format had no events and no properties.
WITH_EVENTS = [
    *(f"/v1/users/{user}/events" for user in ("u1", "u2", "x")),
    "/v1/users/u100/recommendations?explain=true&allow_seen=view",
    "/v1/users/u101/recommendations?filter=price<15&cap=brand:2&with_properties=true",
    "/v1/users/é/recommendations?order=trending",
    "/v1/items/late/similar",
]
# Nor had the second any placement, group or user's property.
WITH_PLACEMENTS = [
    "/v1/admin/placements",
    "/v1/admin/placements/home/report",
    "/v1/admin/experiments/ended",
    "/v1/admin/experiments/running",
    "/v1/users/u100/lists",
    "/v1/users/u100/recommendations?placement=home&record=false",
    "/v1/users/newcomer",
    "/v1/users/newcomer/recommendations?filter=brand=user.brand",
    "/v1/items/i8/together",
]


def settings_for(url):
    """The sample's lists must outlive the usual month."""
    return Settings(database_url=url, list_days=36_500)


def service_answers(client):
    """Once the import that the store was left with is finished."""
    staging.resume(client.app.state.context.database, stalled_seconds=0)
    exported = client.get("/v1/ratings/export").text
    paths = STORED + ANSWERS + (WITH_EVENTS if client.call("GET", "/v1/stats")["events"] else [])
    if not client.call("GET", "/v1/admin/placements")["placements"]:
        return {"export": exported} | {path: client.call("GET", path) for path in paths}
    settle(client.app.state.context.ledger)
    return {"export": exported} | {
        path: client.call("GET", _at_the_end(path)) for path in paths + WITH_PLACEMENTS
    }


def _at_the_end(path):
    """Since the third format, ratings follow the time, and the day of the test must not matter."""
    if "/predictions" not in path and "/recommendations" not in path:
        return path
    return f"{path}{'&' if '?' in path else '?'}at={END // 10**6 + DAY}"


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


def _views():
    """Enough of them for a ranker to be learned."""
    return rows_of_log(shop(users=1000, items=80, each=8))


def _library_model():
    users, items, types, _, times = zip(*_views(), strict=True)
    model = rankfill.fit(
        rankfill.Ratings(*zip(*RATINGS, strict=True)),
        events=rankfill.Events(users, items, types=types, timestamps=[at // 10**6 for at in times]),
        items=rankfill.Items(["i0", "i4", "new"], tags=[["even"]] * 3, properties={"price": [1, 2, 3]}),
        rank=2,
    )
    assert model.diagnostics.lists.ranker == "learned"
    return model


def _fill(client):
    database = client.app.state.context.database
    rate(database, [(*row, START + place * 10**9) for place, row in enumerate(RATINGS)])
    views = _views()
    record(database, views + [(user, item, "cart", 2, at + 10**6) for user, item, _, _, at in views[::9]])
    for item in range(4, 80):
        properties = {"price": item / 2, "brand": f"brand {item % 4}", "sale": item < 9, "sizes": ["s", "m"]}
        client.call(
            "PUT", f"/v1/items/i{item}", {"description": f"Genre n{item % 4}.", "properties": properties}
        )
    client.call("PUT", "/v1/items/i0", {"title": "Amélie", "tags": ["even", "first"]})
    client.call("PUT", "/v1/items/i2", {"tags": ["even"], "hidden": True})
    for item in (6, 10):
        client.call("PUT", f"/v1/items/i{item}", {"group": "pair"})
    people = "".join(f"u{user},brand {user % 4}\n" for user in range(1000))
    client.post("/v1/users/import", content=f"user,brand\n{people}newcomer,brand 1\n").raise_for_status()
    client.retrain(QUICK_FIT)
    client.finished(client.call("POST", "/v1/admin/compare", {"algorithms": ["als"]}))
    client.retrain({"algorithm": "bayes", "rank": 2})
    rate(database, [("u1", "i0", 4.5, END), ("é", "i1", 5, END), ("é", "late", 2, END)])
    assert client.call("GET", "/v1/model")["lists"]["ranker"] == "learned"
    record(database, [("u1", "i9", "dismiss", 1, END), ("u101", "i5", "share", 1, END)])
    client.call("PUT", "/v1/items/late", {"description": "Genre n1."})
    client.call("DELETE", "/v1/items/i3")
    _show_lists(client)
    client.call("POST", "/v1/admin/retrain", QUICK_FIT)


def _show_lists(client):
    client.call("PUT", "/v1/admin/placements/home", {"options": {"k": 4, "filter": "price < 35"}})
    arms = [{"name": "trend", "options": {"order": "trending"}}, {"name": "taste"}]
    for name, method, at in ("ended", "split", END // 10**6), ("running", "interleave", END // 10**6 + HOUR):
        client.call(
            "POST",
            "/v1/admin/experiments",
            {"name": name, "placement": "home", "method": method, "arms": arms},
        )
        for number in range(100, 180):
            user = f"u{number}"
            shown = client.call("POST", "/v1/recommendations", {"user": user, "placement": "home", "at": at})
            if number % 3:
                item = shown["items"][number % 4]["item"]
                client.call(
                    "POST",
                    "/v1/events",
                    {"user": user, "item": item, "type": "purchase", "timestamp": at + 5},
                )
        settle(client.app.state.context.ledger)
        if name == "ended":
            client.call("POST", "/v1/admin/experiments/ended/stop", {})


def _interrupt_an_import(database):
    """So that the store holds each kind of staged chunk."""
    ratings = [RatingBatch.of([Rating(user, "i4", 3, 10**15)]) for user in ("x", "y", "z", "u2")]
    events = event_batch([("x", "i6", "play", 2.5, END), ("x", "i7"), ("u2", "i6")])
    fields = {"tags": ("odd",), "description": "Five", "properties": {"price": 5, "sale": None}}
    described = [Titles({"i4": {"title": "Four"}}), ItemChunk({"i5": fields})]
    steps = staging.steps(database, staging.stage(database, [*ratings, events, *described])[0])
    next(steps), next(steps)
    steps.close()
    erase_user(database, "u2")


def write(folder, scratch):
    if is_released(folder):
        sys.exit(
            f"Nothing was written: {folder.name} is released. A new schema revision or model format "
            "gets a sample of its own."
        )
    folder.mkdir(parents=True, exist_ok=True)
    settings = settings_for(f"sqlite:///{scratch / 'new.db'}")
    with open_database(settings.database_url) as database:
        with local_client(settings) as client:
            _fill(client)
        _interrupt_an_import(database)
        back_up(database, scratch / "copy.db")
    (folder / "store.db.gz").write_bytes(gzip.compress((scratch / "copy.db").read_bytes(), mtime=0))
    model = _library_model()
    model.save(folder / "model.npz")
    with local_client(settings) as client:
        answers = {"service": service_answers(client), "library": library_answers(model)}
    lines = (f"{json.dumps(part)}: {json.dumps(answer)}" for part, answer in answers.items())
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(TODAYS, Path(scratch))
    print(f"Wrote {TODAYS}")
