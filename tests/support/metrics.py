"""Reading /metrics as Prometheus does."""

from prometheus_client.parser import text_string_to_metric_families


def scrape(client, **headers):
    """Each sample's value, by its name without the prefix and then its labels' values."""
    response = client.get("/metrics", headers=headers)
    assert response.headers["content-type"].startswith("text/plain; version=0.0.4")
    return {
        " ".join(
            [sample.name.removeprefix("rankfill_"), *dict(sorted(sample.labels.items())).values()]
        ): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }
