"""The words for rates and methods."""

from hemopool.present import words

ESTIMATOR_NAMES = {"mle": "maximum likelihood", "firth": "Firth (less biased)"}
INTERVAL_NAMES = {
    "exact": "exact (Clopper-Pearson)",
    "score": "score",
    "skew-score": "skew-corrected score",
    "lrt": "likelihood ratio",
}


def percent(rate: float) -> str:
    return f"{words.significant(100 * rate)}%"


def given(chance: float) -> str:
    """A figure that the user gave, with no digits invented."""
    return f"{words.plain(100 * chance)}%"
