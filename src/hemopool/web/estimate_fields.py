"""The Estimate page's own fields."""

ESTIMATE_FIELDS = (
    *("source", "donations", "elisa-positive", "pcr-only", "pool-results"),
    *("estimator", "interval", "level", "sensitivity", "specificity"),
)
