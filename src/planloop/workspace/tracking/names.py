"""The names under which planloop keeps things in MLflow. Stored runs depend on them."""

CHAMPION = "champion"
EARLIER = "earlier_champions"
"""The registered model's tag with the versions that `rollback` goes back through."""

KIND = "planloop.kind"
RETRAINING = "retraining"
PIPELINE = "planloop.pipeline"
OPENING = "planloop.opening"
"""Ties a run to the workspace's note that it is open."""
PARENT = "mlflow.parentRunId"
