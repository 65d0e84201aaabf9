"""Bundled scenarios and sample files."""
