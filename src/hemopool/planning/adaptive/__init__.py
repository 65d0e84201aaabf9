"""The adaptive policy and its card."""
