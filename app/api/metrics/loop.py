"""The metrics of placements and of credit. Each scrape reads them, so every process agrees."""

from collections.abc import Iterator
from contextlib import suppress

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from ...errors import RankfillError
from ...serving.loop.ledger import Ledger
from ...store.db.state import current_state
from ...store.lists.reports import totals_by_placement
from ...store.live import read_head

_TOTALS = {
    "lists": "Lists that were recorded.",
    "shown": "Items that came into view.",
    "taken": "Shown items that were taken.",
    "revenue": "Revenue that was credited.",
}


def loop_metrics(ledger: Ledger) -> list[Metric]:
    """None before the first placement."""
    with suppress(RankfillError):
        return list(_read(ledger)) if ledger.lists.is_open else []
    return []


def _read(ledger: Ledger) -> Iterator[Metric]:
    directory, totals = ledger.directory_at(read_head(ledger.database)), totals_by_placement(ledger.lists)
    for column, (name, meaning) in enumerate(_TOTALS.items()):
        family = CounterMetricFamily(f"rankfill_placement_{name}", meaning, labels=["placement"])
        for number, placement in directory.names.items():
            family.add_metric([placement], totals[number][column] if number in totals else 0)
        yield family
    yield GaugeMetricFamily(
        "rankfill_experiments_running", "Experiments that are running.", len(directory.goals)
    )
    waited = ledger.seconds_behind()
    yield GaugeMetricFamily(
        "rankfill_credit_lag_seconds", "The age of the oldest action that is yet to be credited.", waited
    )
    dropped = current_state(ledger.database).credit_dropped
    yield CounterMetricFamily(
        "rankfill_credit_dropped", "Actions that the credit log had no room for.", dropped
    )
