"""Instruments' exports, as plates and tables."""
