"""Schemes for complete identification."""
