"""Past results, from tables and from runs, turned into estimates and the next scenario."""
