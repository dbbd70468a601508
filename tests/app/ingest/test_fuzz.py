"""A mangled file is read or refused: the reader raises nothing else, and no bad value passes."""

import gzip
import json
import math
import os
import random

import pytest

from rankfill._app.errors import InvalidInputError, TooLargeError
from rankfill._app.ids import check_id, check_tags, check_title
from tests.support.files import parquet, read, read_events, read_items, workbook, zipped

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 120))
TABLE = [
    ["user", "item", "rating", "date", "movie title", "tags"],
    ["u", "café", "4,5", "31/01/2024 6:30 PM", 'The "A"', "a|b"],
    ["7.0", "007", 2, 1706725800, "B", "['c']"],
]
OBJECTS = [dict(zip(TABLE[0], row, strict=True)) for row in TABLE[1:]]
SEEDS = {
    "csv": b'T\nuser,item,rating,date,name,tags\nu,"a ""x""",1.234,1/13/24,"a\nb",a|b\nv,b,"4,5",45322,c,[1]',
    "headerless": b"1::2::3::978300760\n1::A b::4.5::2024-01-31T10:00:00+01:00\n",
    "spaces": b'a  "b \\" c" 1\n d e 2\n',
    "utf-16": "user\titem\trating\nu\té\t4\n".encode("utf-16"),
    "goodreads": b'Book Id,Title,My Rating,Date Read,Date Added\n1,"=""1""",0,,2023/01/02\n2,\xe9,3,,\n',
    "json": json.dumps(
        {"columns": TABLE[0], "data": TABLE[1:], "more": [{"a": {"b": 1}}]}, indent=1
    ).encode(),
    "jsonl": "\n".join(map(json.dumps, OBJECTS)).encode(),
    "matrix": b"%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 2\n1 1 4.5\n3 2 1\n",
    "array": b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
    "blocks": b"1:\n7,5,2005-06-10\n1e+05,3,\n2:\nNULL,2,2004-03-10\n",
    "wide": b"user,a,b,c\nu,5,,1\nv,,3,NA\n",
    "log": b"user,item,event,qty,price,tags\nu,a,view,0,$1.50,{a}\n,b,buy,-1,$2,['b' 'c']\nv,b,buy,2,,\n",
    "frame": json.dumps({name: dict(enumerate(cells)) for name, *cells in zip(*TABLE, strict=True)}).encode(),
    "gzip": gzip.compress(b"user,item,rating\nu,a,1\n", mtime=0),
    "zip": zipped({"ratings.csv": "u,a,1\n", "movies.csv": "a,b\n"}),
    "xlsx": workbook(Data=TABLE),
    "parquet": parquet({"user": ["u"], "item": [1], "rating": [4.5], "tags": [["a"]]}, compression="none"),
}
PIECES = [
    *(bytes([byte]) for byte in b"\"'\\,;:|\t \n\r\0{}[]#.-e9\xff\xc3\x1f"),
    b"::",
    b"\xef\xbb\xbf",
    b"9" * 25,
]
OPTIONS = [
    *({}, {}, {}, {"verbatim": True}, {"header_line": 0}, {"header_line": 2}, {"quote": "none"}),
    *({"quote": "single"}, {"escape": "backslash"}, {"delimiter": "space"}, {"delimiter": "]"}),
    *({"encoding": "utf-16"}, {"encoding": "cp932"}, {"item_column": "1"}, {"source": "rankfill"}),
    *(
        {"source": "goodreads"},
        {"format": "json"},
        {"format": "jsonl"},
        {"format": "xlsx"},
        {"format": "parquet"},
    ),
]


def mangled(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.randbytes(1), b"", content[at : at + 20] * 2])
        content[at : at + rng.choice([0, 1, 1, len(piece), 15])] = piece
    return bytes(content)


def check(content, reader, options):
    try:
        reading = reader(content, on_error="skip", **options)
    except (InvalidInputError, TooLargeError) as error:
        return error.detail.encode()
    for row in reading.records:
        check_id(row["item"]), check_id(row.get("user", "u"))
        check_title(row.get("title") or ""), check_tags(row.get("tags") or ())
        assert math.isfinite(row.get("rating", 0))
    return reading.detected.model_dump_json(), reading.times if reader is read else None


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
def test_a_mangled_file_is_read_or_refused(name):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        content, options = mangled(SEEDS[name], rng), rng.choice(OPTIONS)
        reader, options = rng.choice(
            [
                (read, options),
                (read, options | {"user": "me"}),
                (read_items, options),
                (read_events, options),
                (read, options | {"layout": "wide"}),
                (read_items, options | {"properties": ["all"]}),
            ]
        )
        try:
            check(content, reader, options)
        except BaseException as error:
            error.add_note(f"{reader.__name__}({content!r}, **{options})")
            raise
