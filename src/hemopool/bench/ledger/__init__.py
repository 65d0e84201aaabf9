"""A run's record: typed events in a hash-chained log."""
