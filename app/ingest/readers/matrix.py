"""A ratings file as the core's matrix, with no database in between."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.progress import Progress

from ...limits import MAX_RATING
from ...store.imports.staging import now
from ...store.ratings.batch import RatingBatch
from ..columnar import distinct
from ..columns.kinds import RATINGS
from ..errors import FileError
from ..findings import Findings
from ..opening import open_table
from ..options import RatingOptions
from .ratings import RatingReader


def read_matrix(path: Path, options: RatingOptions, progress: Progress) -> tuple[RatingMatrix, list[str]]:
    """The ratings that an import would leave in an empty store, and the reader's warnings."""
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    batches = []
    with open_table(path, RATINGS, options, findings) as (table, layout):
        for batch, done in RatingReader(
            table, layout, options, (-MAX_RATING, MAX_RATING), findings
        ).batches():
            batches.append(batch)
            progress("Reading", done)
    if not sum(map(len, batches)):
        raise FileError("The file holds no ratings.")
    if findings.skipped:
        findings.warn("skipped", f"Rows that were left out: {findings.skipped:,}.")
    rows = pa.concat_batches(batches)
    (user_ids, users), (item_ids, items) = distinct(rows["user"]), distinct(rows["item"])
    values, timestamps = np.asarray(rows["rating"]), np.asarray(rows["timestamp"])
    kept = RatingBatch(user_ids, item_ids, users, items, values, timestamps).winners(now()).rows
    shape = len(user_ids), len(item_ids)
    return RatingMatrix.from_triplets(users[kept], items[kept], values[kept], shape), list(
        findings.warnings.values()
    )
