"""A real run: its units, worklists, results and record."""
