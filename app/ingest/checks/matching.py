"""Notices a log and a catalogue that name their items in different ways, whichever comes second."""

from collections.abc import Callable, Collection

from ...store.db.database import Database
from ...store.items import survey
from ..errors import excerpt
from ..findings import Findings

# Fewer ids than this may all be new by chance.
_FEWEST_IDS = 10
# A log has retired products too, so only a smaller share than this is suspect.
_LEAST_MATCH = 0.2
SAMPLED_IDS = 200


def check_log(database: Database, ids: list[str], findings: Findings) -> None:
    """`ids` are some of the log's items."""
    if len(ids) < _FEWEST_IDS or len(catalogue := survey.some_ids(database, True, _FEWEST_IDS)) < _FEWEST_IDS:
        return
    known = survey.ids_among(database, ids, described=True)
    if len(known) < _LEAST_MATCH * len(ids):
        _warn(next(item for item in ids if item not in known), catalogue[0], findings)
        _suggest_columns(database, True, findings)


def check_catalogue(database: Database, ids: Callable[[], Collection[str]], findings: Findings) -> None:
    """Only the first catalogue is judged, since a later one may bring nothing but new items."""
    bare = survey.some_ids(database, False, SAMPLED_IDS)
    if len(bare) < _FEWEST_IDS or len(survey.some_ids(database, True, _FEWEST_IDS)) == _FEWEST_IDS:
        return
    strays = [item for item in bare if item not in ids()]
    known = survey.ids_among(database, sorted(ids())[:SAMPLED_IDS], described=False)
    few = len(bare) - len(strays) < _LEAST_MATCH * len(bare)
    if few and len(ids()) >= _FEWEST_IDS and len(known) < _LEAST_MATCH * min(len(ids()), SAMPLED_IDS):
        _warn(strays[0], min(ids()), findings)
        _suggest_columns(database, False, findings)


def _warn(logged: str, listed: str, findings: Findings) -> None:
    findings.warn(
        "catalogue",
        f"Few of the items in the ratings and events, such as {excerpt(logged)}, are in the catalogue, whose "
        f"ids are like {excerpt(listed)}. They will have no title. Set `item_column` so that the two agree.",
    )


def _suggest_columns(database: Database, described: bool, findings: Findings) -> None:
    for index, cells in findings.ignored_cells.items():
        ids = {cell for cell in cells if cell.isprintable()}
        if len(ids) >= _FEWEST_IDS and 2 * len(survey.ids_among(database, ids, described)) > len(ids):
            findings.suggest(index, "item", "was ignored, but holds ids that the store knows.")
