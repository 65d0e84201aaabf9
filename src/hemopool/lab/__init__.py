"""A folder of runs, with the people who work on them."""
