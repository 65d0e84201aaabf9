"""Plans, comparisons and sweeps."""
