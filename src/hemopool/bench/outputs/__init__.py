"""Worklists, robot files and labels."""
