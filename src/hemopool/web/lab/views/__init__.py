"""What the pages draw, worked out apart from their templates."""
