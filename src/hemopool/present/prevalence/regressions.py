"""A regression's coefficients, and how to read them."""

import math

from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.prevalence.phrases import given
from hemopool.prevalence.covariates import INTERCEPT
from hemopool.prevalence.regression import Coefficient, Regression

_RATIOS = {"logit": ("Odds ratio", "odds"), "cloglog": ("Hazard ratio", "hazard")}


def regression_document(fit: Regression) -> Document:
    ratio, what = _RATIOS[fit.link]
    tested = f"{words.plural(fit.pools, 'pool')} ({fit.units:,} units), of which {fit.reactive:,} reacted"
    lead = f"Regression with the {fit.link} link, on {tested}." if fit.converged else f"No complete fit on {tested}."
    blocks: list[Block] = [Lead(lead), *map(Alert, fit.warnings)]
    if all(coefficient.estimate is None for coefficient in fit.coefficients.values()):
        return Document(blocks)
    headers = ("Term", "Estimate", "Standard error", "p-value", ratio, f"{given(fit.level)} interval")
    rows = [(name, *_cells(coefficient, name != INTERCEPT)) for name, coefficient in fit.coefficients.items()]
    against = "".join(f" Levels of {name} are against {level}." for name, level in fit.baselines.items())
    facts = [
        ("Deviance", f"{fit.deviance:,.2f} on {fit.df_residual:,} degrees of freedom"),
        ("Without covariates", f"{fit.null_deviance:,.2f}"),
        ("AIC", f"{fit.aic:,.2f}"),
    ]
    reading = (
        f"A ratio multiplies one individual's {what} of infection, for each step of 1 in a number.{against} "
        "Intervals and p-values are Wald's, which are approximate."
    )
    return Document([*blocks, Grid("", headers, rows), Paragraph(reading), Facts(facts)])


def _cells(term: Coefficient, with_ratio: bool) -> tuple[str, ...]:
    estimate, error, lower, upper, p_value = term.estimate, term.standard_error, term.lower, term.upper, term.p_value
    if estimate is None or error is None or lower is None or upper is None or p_value is None:
        return ("none", "", "", "", "")
    figures = (
        words.significant(estimate, 4),
        words.significant(error),
        "<0.001" if p_value < 0.001 else f"{p_value:.3f}",
    )
    if not with_ratio:
        return (*figures, "", "")
    # A narrow interval near 1, as for age in days, needs more digits to show its size.
    digits = 3 + min(max(-math.floor(math.log10(upper - lower)) - 1, 0), 6) if upper > lower else 3
    ratio, low, high = (_ratio(value, digits) for value in (estimate, lower, upper))
    return (*figures, ratio, f"{low} to {high}")


def _ratio(coefficient: float, digits: int) -> str:
    if abs(coefficient) > math.log(1e6):
        return ">1,000,000" if coefficient > 0 else "<0.000001"
    return words.significant(math.exp(coefficient), digits)
