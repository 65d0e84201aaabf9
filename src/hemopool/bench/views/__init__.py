"""What a run says of itself, as frozen results."""
