"""The ways to find the best fixed strategy."""
