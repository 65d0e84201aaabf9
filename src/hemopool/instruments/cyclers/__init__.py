"""Real-time PCR cyclers: one module per format."""
