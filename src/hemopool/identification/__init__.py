"""Complete identification: layouts that find every positive."""
