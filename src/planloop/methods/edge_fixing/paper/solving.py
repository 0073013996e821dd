"""Edge fixing as Morabit, Desaulniers and Lodi published it: predict, fix, shrink, solve."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import NoPlanError, OutOfScopeError
from planloop.core.method import Dataset, Example, Fit
from planloop.core.solving import Json, Plan, Request, Solution
from planloop.learning.classifiers import Classifier, load_classifier, save_classifier
from planloop.learning.metrics import classification_rates
from planloop.learning.training import Samples, TrainingSettings, train_classifier
from planloop.methods.edge_fixing.paper.chains import fixed_chains, shrink
from planloop.methods.edge_fixing.paper.features import FEATURES, ReferenceEdges, used_in
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.solve import routing_model, search_deadline, to_plan, to_routes
from planloop.predictors.files import read_arrays, read_facts, write_arrays, write_facts

_CLASSIFIER_FILE = "paper_classifier.safetensors"
_EDGES_FILE = "paper_edges.safetensors"
_REFERENCE_FILE = "paper_reference.json"
_PROBE_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class PaperModel:
    """The reference plan, its edges, and the classifier of which of them stay."""

    classifier: Classifier
    reference: Plan
    edges: ReferenceEdges


def fit_paper(
    kind: str,
    data: Dataset[Instance],
    seed: int,
    tuned: Json | None = None,
    settings: TrainingSettings | None = None,
) -> Fit[PaperModel]:
    """Learn which edges of the reference plan a period's label keeps."""
    edges = ReferenceEdges.of(data.base, data.reference)
    train, validation = _samples(edges, data.train), _samples(edges, data.validation)
    fit = train_classifier(kind, train, validation, seed, tuned, settings)
    return Fit(PaperModel(fit.model, data.reference, edges), fit.tuned, fit.metrics, fit.curves)


def save_paper(model: PaperModel, folder: Path) -> None:
    """Write three files whose names start with `paper_`."""
    edges = model.edges
    arrays = {name: getattr(edges, name) for name in ("ends", "places", "old_demands")}
    reference = {"customers": edges.customers, "plan": model.reference}
    folder.mkdir(parents=True, exist_ok=True)
    save_classifier(model.classifier, folder / _CLASSIFIER_FILE)
    write_arrays(folder / _EDGES_FILE, arrays)
    write_facts(folder / _REFERENCE_FILE, reference)


def load_paper(folder: Path) -> PaperModel:
    """The model that `save_paper` wrote."""
    reference = read_facts(folder / _REFERENCE_FILE)
    arrays = read_arrays(folder / _EDGES_FILE)
    edges = ReferenceEdges(tuple(reference["customers"]), **arrays)
    return PaperModel(load_classifier(folder / _CLASSIFIER_FILE), reference["plan"], edges)


def predict_paper(model: PaperModel, instance: Instance) -> NDArray[np.float64]:
    """The probability that each reference edge stays, for those with both ends present."""
    _, features = model.edges.on(instance)
    return model.classifier.probabilities(features)


def score_paper(model: PaperModel, examples: Sequence[Example[Instance]]) -> dict[str, float]:
    """The rates over the reference edges of all these periods together."""
    samples = _samples(model.edges, examples)
    return classification_rates(samples.labels, model.classifier.probabilities(samples.features))


def solve_paper(model: PaperModel, request: Request[Instance], oracle: bool = False) -> Solution:
    """Solve with the likely edges fixed. The oracle fixes those that `request.answer` keeps.

    Raises `OutOfScopeError` where no plan is found that has the fixed edges.
    """
    instance = request.instance
    if request.exact and instance.windows is not None:
        raise OutOfScopeError("The exact solver for time windows cannot fix edges.")
    ends, features = model.edges.on(instance)
    if not oracle:
        probabilities = model.classifier.probabilities(features)
    elif request.answer is None:
        raise OutOfScopeError("The oracle needs this period's label.")
    else:
        probabilities = used_in(instance, request.answer, ends).astype(np.float64)
    by_edge = {(i, j): p for (i, j), p in zip(ends.tolist(), probabilities.tolist(), strict=True)}
    whole, reference = routing_model(instance), to_routes(instance, model.reference)
    chains = fixed_chains(whole, reference, by_edge)
    shrunk = shrink(whole, chains)
    del whole  # At 10,000 customers its matrix is worth freeing before the search.
    try:
        routes, bound, optimal = _solve(shrunk.model, shrunk.shrink_routes(reference), request)
    except NoPlanError as error:
        if not chains:
            raise
        raise OutOfScopeError("No plan was found that has all the fixed edges.") from error
    fixed = sum(len(chain) - 1 for chain in chains)
    return Solution(
        to_plan(instance, shrunk.expand_routes(routes)),
        bound=None if chains else bound,
        optimal=optimal and not chains,
        metrics={"fixed_share": fixed / max(1, len(ends)), "restricted_optimal": float(optimal)},
    )


def _solve(
    model: RoutingModel, start: Routes, request: Request[Instance]
) -> tuple[Routes, float | None, bool]:
    """The routes, the bound for this model, and whether they are proven optimal for it."""
    deadline = search_deadline(request)
    if request.exact:
        from planloop.optimisation.routing.exact.solve import solve_exact

        result = solve_exact(model, deadline, request.seed, start)
        return result.routes, result.bound, result.optimal
    if model.fixed_edges and model.vehicles is not None:
        # Chains may not pack into a limited fleet. Find out while the baseline still has time.
        start = search(model, deadline.share(_PROBE_SHARE), request.seed, start)
    return search(model, deadline, request.seed, start), None, False


def _samples(edges: ReferenceEdges, examples: Sequence[Example[Instance]]) -> Samples:
    features, labels = [np.empty((0, len(FEATURES)))], [np.empty(0, np.bool_)]
    for example in examples:
        ends, rows = edges.on(example.instance)
        features.append(rows)
        labels.append(used_in(example.instance, example.plan, ends))
    return Samples(np.concatenate(features), np.concatenate(labels))
