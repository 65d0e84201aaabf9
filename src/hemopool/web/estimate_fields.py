"""The Estimate page's own fields."""

ESTIMATE_FIELDS = (
    *("source", "donations", "elisa-positive", "pcr-only", "pool-results"),
    *("by", "regress", "link", "column", "pool-by", "where"),
    *("estimator", "interval", "level", "sensitivity", "specificity"),
)
