"""Charts, drawn once for files, pages and the report."""
