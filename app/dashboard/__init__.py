"""The pages for people: the dashboard and the API's reference. They hold no data, and call the public API."""
