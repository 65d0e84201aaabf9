"""A survey's design, beside those with other pool sizes."""

from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.prevalence.phrases import INTERVAL_NAMES, given, percent
from hemopool.prevalence.survey import Survey
from hemopool.prevalence.survey_search import SurveyDesign

_SPANS = {"both": "interval", "upper": "upper limit", "lower": "lower limit"}


def survey_document(survey: Survey) -> Document:
    best = survey.best
    size = f"{words.plural(best.pools, 'pool')} of {best.pool_size:,} ({best.units:,} units)"
    if best.pool_size == 1:
        size = f"{words.plural(best.pools, 'unit')} singly"
    blocks: list[Block] = [Lead(f"{'Test' if survey.meets_goal else 'At best, test'} {size}: {_promise(survey)}.")]
    if not survey.meets_goal:
        blocks.append(Alert("This does not meet the goal. Leave out the number of pools to see how many it needs."))
    facts = [
        ("Reactive pools expected", words.count(best.expected_reactive)),
        ("Chance that none reacts", words.percent(best.none_reactive_probability)),
        ("Chance that all react", words.percent(best.all_reactive_probability)),
        ("Bias of the estimate", percent(best.bias)),
        ("Root mean squared error", percent(best.mean_squared_error**0.5)),
    ]
    blocks += [*map(Alert, survey.warnings), Facts(facts)]
    if len(survey.alternatives) > 1:
        blocks.append(_alternatives(survey))
    blocks.append(
        Paragraph(
            f"The figures are exact for a prevalence of {given(survey.prevalence)}, units drawn independently, and "
            f"the {INTERVAL_NAMES[survey.interval]} interval. Try other prevalences if yours is a guess."
        )
    )
    return Document(blocks, survey.notes)


def _promise(survey: Survey) -> str:
    best, threshold = survey.best, survey.goal.threshold
    span = f"{given(survey.level)} {_SPANS[survey.sides]}"
    if threshold is None or best.power is None:
        reach = {"both": "wide", "upper": "above the prevalence", "lower": "below the prevalence"}[survey.sides]
        return f"on average, the {span} is {words.significant(100 * best.expected_width)} percentage points {reach}"
    side = "below" if survey.prevalence < threshold else "above"
    return f"the power is {words.percent(best.power)} for the {span} to show a prevalence {side} {given(threshold)}"


def _alternatives(survey: Survey) -> Grid:
    def cells(design: SurveyDesign) -> dict[str, str]:
        row = {
            "Pool size": f"{design.pool_size:,}",
            "Pools": f"{design.pools:,}",
            "Units": f"{design.units:,}",
            "Cost": words.money(design.cost),
            "Mean width": percent(design.expected_width),
            "Power": words.percent(design.power or 0),
            "Bias": percent(design.bias),
            "": "chosen" if design == survey.best else "",
        }
        if design.power is None:
            del row["Power"]
        if all(each.cost == each.pools for each in survey.alternatives):
            del row["Cost"]
        return row

    rows = [cells(design) for design in survey.alternatives]
    return Grid("By pool size", list(rows[0]), [list(row.values()) for row in rows], words=(len(rows[0]) - 1,))
