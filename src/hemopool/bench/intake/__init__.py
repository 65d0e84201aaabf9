"""From unit lists to units, and from readings to results."""
