import pytest

from rankfill._app.errors import SetupError
from rankfill._app.store.db.urls import libpq_parameters, location_of, parse_url

HOST = {"host": "db", "dbname": "shop"}


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("postgres://u:p%40ss@db:6432/shop", HOST | {"user": "u", "password": "p@ss", "port": "6432"}),
        ("postgresql://a:1,b:2/shop", {"host": "a,b", "port": "1,2", "dbname": "shop"}),
        ("postgresql://[::1]:1,[::1]:2", {"host": "::1,::1", "port": "1,2"}),
        ("postgresql://:a%20b@?host=a,b&port=1", {"host": "a,b", "port": "1", "password": "a b"}),
        ("postgresql://%2Frun%2Fpg/shop", {"host": "/run/pg", "dbname": "shop"}),
        ("postgresql:///shop?host=/run/pg", {"host": "/run/pg", "dbname": "shop"}),
        ("postgresql://db/shop?ssl=true", HOST | {"sslmode": "require"}),
        (
            "postgresql://db:1/shop?user=u@x&password=a+b",
            HOST | {"port": "1", "user": "u@x", "password": "a+b"},
        ),
        ("postgresql://db/shop?options=-c%20timezone%3DUTC%2B3", HOST | {"options": "-c timezone=UTC+3"}),
        ("postgresql://", {}),
        # These are not libpq's, but SQLAlchemy's users have them.
        ("postgresql+psycopg2://u:a+b@db/shop", HOST | {"user": "u", "password": "a+b"}),
        ("postgresql://u:1/2@db/shop", HOST | {"user": "u", "password": "1/2"}),
        ("postgresql://u:100%@db/shop", HOST | {"user": "u", "password": "100%"}),
        ("postgresql://u@x:p@db/shop", HOST | {"user": "u@x", "password": "p"}),
        ("postgresql://db/shop?options=-c+search_path%3Ds", HOST | {"options": "-c search_path=s"}),
        ("postgresql://db/shop?options=-csearch_path=s", HOST | {"options": "-csearch_path=s"}),
        ("postgresql:///shop?host=a:1&host=b:2", {"host": "a,b", "port": "1,2", "dbname": "shop"}),
    ],
)
def test_a_url_is_read_as_it_is_meant_and_can_be_passed_on(text, meant):
    url = parse_url(text)
    assert libpq_parameters(url) == meant
    assert libpq_parameters(parse_url(url.render_as_string(hide_password=False))) == meant


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("postgres://u:secret@a:1,[::1]:2/shop?sslpassword=secret", "postgresql://u@a:1,[::1]:2/shop"),
        ("postgres:///shop?host=/run/pg&password=secret", "postgresql://%2Frun%2Fpg/shop"),
    ],
)
def test_the_location_names_every_host_and_no_password(text, shown):
    assert location_of(parse_url(text)) == shown


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("postgresql://u:secret@db/shop?pgbouncer=true", 'no parameter "pgbouncer"'),
        ("postgresql://u:secret@[::1/shop", "must be a URL"),
        ("postgresql://u:secret/shop", "must be a URL"),
        ("mysql://u:secret@db/shop", "names mysql"),
    ],
)
def test_a_refusal_names_the_cause_and_not_the_password(text, cause):
    with pytest.raises(SetupError, match=cause) as refusal:
        parse_url(text)
    assert "secret" not in str(refusal.value)
