"""Results as text, JSON, charts and pages."""
