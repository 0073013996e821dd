"""What a backtest found, in MLflow: each arm's means, and a curve over the periods."""

import time
from collections import defaultdict

from mlflow.entities import Metric, RunTag

from planloop.pipeline.backtest.results import BacktestResult
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.lifecycle import with_safe_keys


def log_backtest(workspace: Workspace, result: BacktestResult) -> None:
    """Log a backtest's metrics and conclusions to its MLflow run."""
    retrainings, primary = result["retrainings"], result["primary_metric"]
    means = {
        f"{arm}_{name}": value
        for arm, own in result["metrics"].items()
        for name, value in own.items()
    }
    means |= {
        f"{each['arm']}_minus_{each['against']}_{each['metric']}": each["mean"]
        for each in result["comparisons"]
    }
    means["retrainings"] = len(retrainings)
    means["promotions"] = sum(each["decision"] == "promoted" for each in retrainings)
    curves: dict[str, list[tuple[int, float | None]]] = defaultdict(list)
    for step, period in enumerate(result["periods"]):
        for arm, own in period["metrics"].items():
            curves[f"{arm}_period_{primary}"].append((step, own.get(primary)))
    series = with_safe_keys({name: [(0, value)] for name, value in means.items()} | curves)
    points = [(name, value, step) for name, curve in series.items() for step, value in curve]
    tags = {
        "mlflow.note.content": " ".join(result["conclusions"]),
        "primary_metric": primary,
        "synthetic_periods": result["synthetic_periods"],
        "replayed": f"{retrainings[0]['date']} to {retrainings[-1]['date']}",
    }
    now = int(time.time() * 1000)
    open_client(workspace).log_batch(
        result["run"],
        metrics=[Metric(n, v, now, step) for n, v, step in points if v is not None],
        tags=[RunTag(key, str(value)) for key, value in tags.items()],
    )
