"""From an instrument's readings and a kit to claims."""
