"""The bench in a browser, and its API."""
