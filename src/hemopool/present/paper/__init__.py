"""The publication's tables and figures."""
