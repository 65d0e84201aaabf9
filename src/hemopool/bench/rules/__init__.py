"""From events to statuses and what is due. No I/O."""
