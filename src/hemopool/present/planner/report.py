"""One self-contained page to hand on."""

from datetime import date

from hemopool.planning.compare import compare
from hemopool.planning.frontier import frontier
from hemopool.planning.plan import plan
from hemopool.planning.sensitivity import sensitivity
from hemopool.present.html import environment
from hemopool.present.planner.comparison_chart import comparison_chart
from hemopool.present.planner.comparisons import comparison_document
from hemopool.present.planner.frontier_chart import frontier_chart
from hemopool.present.planner.frontiers import frontier_document
from hemopool.present.planner.inputs import inputs_grid
from hemopool.present.planner.outcomes import has_errors, has_risk, method_text
from hemopool.present.planner.plan_view import plan_view
from hemopool.present.planner.sweep_charts import sensitivity_chart
from hemopool.present.planner.sweeps import sensitivity_document
from hemopool.progress import Progress, portion, silent
from hemopool.scenario import Scenario


def report_page(
    scenario: Scenario, name: str, *, periods: int | None = None, seed: int = 0, progress: Progress = silent
) -> str:
    planned = plan(scenario, periods=periods, seed=seed, progress=portion(progress, 0, 0.15))
    comparison = compare(scenario, periods=periods, seed=seed, progress=portion(progress, 0.15, 0.3))
    trades = has_risk(scenario) and frontier(scenario, periods=periods, seed=seed, progress=portion(progress, 0.3, 0.4))
    ranked = sensitivity(scenario, periods=periods, seed=seed, progress=portion(progress, 0.4, 0.8))
    template = environment().get_template("report.html")
    return template.render(
        name=name,
        today=date.today().isoformat(),
        inputs=inputs_grid(scenario),
        plan=planned,
        view=plan_view(scenario, planned, None, portion(progress, 0.8, 0.9)),
        method=method_text(planned.best),
        has_errors=has_errors(scenario),
        scenario=scenario,
        has_risk=has_risk(scenario),
        frontier=trades and (frontier_document(scenario, trades), frontier_chart(scenario, trades)),
        comparison=comparison_document(scenario, comparison),
        comparison_chart=comparison_chart(scenario, comparison),
        sensitivity=sensitivity_document(scenario, ranked),
        sensitivity_chart=sensitivity_chart(scenario, ranked),
    )
