"""Kit files: how a lab judges one assay."""
