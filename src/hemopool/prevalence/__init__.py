"""Prevalence estimated from a lab's past results."""
