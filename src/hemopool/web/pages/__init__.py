"""One module per page. Each has a router, and the tables that can be downloaded from it."""
