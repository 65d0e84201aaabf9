"""Plate readers: one module per format."""
