"""The steps that describe a retraining, and decide nothing."""

from planloop.pipeline.evaluate import reporting
from planloop.pipeline.train.drift import find_drift
from planloop.tasks.step import Step

measure_drift = Step(find_drift, "measure drift")
report = Step(reporting.report)
