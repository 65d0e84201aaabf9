"""The JSON routes of the lab."""
