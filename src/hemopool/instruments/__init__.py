"""From an instrument's export to readings. Nothing here knows of runs."""
