"""Self-contained pages: they load nothing, so they can be mailed and opened offline."""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING

from planloop.core.charts import Chart
from planloop.core.metrics import summary_name
from planloop.core.results.commands import Rulebook, SolveResult
from planloop.core.results.record import RunRecord, as_text, flatten
from planloop.core.templates import render
from planloop.report import figures

if TYPE_CHECKING:
    # It imports matplotlib, which a plan's page must not wait for.
    from planloop.report.timeline import Timeline


def plan_page(
    title: str, result: SolveResult, drawing: str, maximises: bool = False, has_cost: bool = True
) -> str:
    """A plan's page. `drawing` is the problem's HTML, in which the user's text is escaped."""
    measure = has_cost and ("Objective, maximised" if maximises else "Cost")
    return render_page("plan.html", title=title, result=result, drawing=drawing, measure=measure)


def run_page(
    record: RunRecord,
    plots: Mapping[str, bytes],
    plan_title: str,
    drawing: str,
    rulebook: Rulebook | None,
    charts: Mapping[str, Chart],
    timeline: "Timeline",
) -> str:
    """A retraining's report. `plots` are PNG files by name, and `drawing` is a plan's HTML."""
    scores = {name for predictor in record.predictors.values() for name in predictor.metrics}
    primary = f"validation_{record.primary_metric}"
    scores = {name for name in scores if name.startswith("validation_")}
    return render_page(
        "run.html",
        title=record.name,
        record=record,
        shown=figures.Figures.of(record.method),
        summary_name=summary_name,
        metrics=record.metrics,
        scores=sorted(scores, key=lambda name: (name != primary, name)),
        config=flatten(record.config),
        plots={name: base64.b64encode(image).decode() for name, image in plots.items()},
        plan_title=plan_title,
        rulebook=rulebook,
        charts=charts,
        timeline=timeline,
        as_text=as_text,
        drawing=drawing,
    )


def render_page(template: str, **values: object) -> str:
    """The HTML of a template in `report/templates`, which may use the module `figures`."""
    return render(f"report/templates/{template}", figures=figures, **values)
