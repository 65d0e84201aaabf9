"""From many strategies to a decision."""
