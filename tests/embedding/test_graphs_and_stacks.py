"""The message-passing network, confidence stacking and its vote."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from sklearn.linear_model import LinearRegression

from planloop.embedding import EmbeddingError, embed
from planloop.learning import LinearTree, MessagePassingNetwork, Stack
from tests.embedding.trials import SOLVERS, model_of, optimise

EDGES = [(0, 1), (1, 2), (2, 0), (2, 3)]
CONTEXT = [0.3, -1.0, 2.0, 0.5, 1.5]
CHOICES = np.array(list(itertools.product([0, 1], repeat=5)))


def graph_network(seed):
    torch.manual_seed(seed)
    network = MessagePassingNetwork(2, hidden=4).double().eval()
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, 0.2)
    return network


def logits(network, choice):
    return network(torch.tensor(np.column_stack([choice, CONTEXT])), EDGES).detach().numpy()


def stacked(shares, vote):
    """The rule in its own words, on exact probabilities."""
    confident = max(shares, key=lambda share: abs(share - 0.5))
    majority = 2 * sum(share > 0.5 for share in shares) > len(shares)
    return float(majority) if vote and majority != (confident > 0.5) else confident


def test_a_round_mixes_each_node_with_the_sum_of_its_neighbours():
    network = MessagePassingNetwork(1, hidden=1, rounds=1).eval()
    values = {"own": 2, "neighbours": -1, "bias": 0.5, "encode.weight": 1, "readout.weight": 1}
    for name, parameter in network.named_parameters():
        torch.nn.init.constant_(parameter, values.get(name, 0))
    found = network(torch.tensor([[1.0], [4.0], [3.0], [-2.0]]), [(0, 1), (2, 1), (1, 0)])
    assert found.tolist() == [0, 4.5, 2.5, 0.5]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(3))
def test_a_graphs_best_choice_is_that_of_brute_force(seed, solver):
    network, model = graph_network(seed), model_of([(0, 1)] * 5, pyo.Binary)
    net = embed(model.net, network, list(zip(model.x.values(), CONTEXT, strict=True)), edges=EDGES)
    weights = np.random.default_rng(seed).normal(size=5)
    totals = [weights @ logits(network, choice) for choice in CHOICES]
    goal = sum(weight * row[0] for weight, row in zip(weights, net.outputs, strict=True))
    assert optimise(model, goal, pyo.minimize, solver) == pytest.approx(min(totals), abs=1e-6)
    assert optimise(model, goal, pyo.maximize, solver) == pytest.approx(max(totals), abs=1e-6)
    assert net.error() < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_continuous_inputs_on_a_graph_match_the_network(scale, solver):
    network, model = graph_network(4), model_of([(-scale, scale)] * 5)
    net = embed(model.net, network, list(zip(model.x.values(), CONTEXT, strict=True)), edges=EDGES)
    for sense in (pyo.minimize, pyo.maximize):
        optimise(model, (net.outputs[2][0] - net.outputs[0][0]) / scale, sense, solver)
        own = logits(network, [x.value for x in model.x.values()])
        assert [pyo.value(row[0]) for row in net.outputs] == pytest.approx(own, abs=1e-6 * scale)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("vote", [False, True])
@pytest.mark.parametrize(
    "shares",
    [(0.9, 0.4, 0.3), (0.05, 0.6, 0.7), (0.6, 0.8, 0.3), (0.2, 0.45, 0.7), (1.3, 0.1, 0.6)],
)
def test_the_most_confident_member_decides_unless_outvoted(shares, vote, solver):
    members = [LinearRegression().fit(np.eye(4)[:, :3], np.eye(4)[index]) for index in range(3)]
    model = model_of([(-0.5, 1.5)] * 3)
    net = embed(model.net, Stack(members, vote=vote), model.x)
    model.pin = pyo.Constraint(range(3), rule=lambda _, j: model.x[j] == shares[j])
    for sense in (pyo.minimize, pyo.maximize):
        found = optimise(model, net.outputs[0], sense, solver)
        assert found == pytest.approx(stacked(np.clip(shares, 0, 1), vote), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tie_goes_one_way_whatever_the_optimiser_wants(solver):
    members = [LinearRegression().fit([[0], [1]], ends) for ends in ([0, 1], [1, 0])]
    model = model_of([(0, 1)])
    net = embed(model.net, Stack(members), model.x)
    model.pin = pyo.Constraint(expr=model.x[0] == 0.8)
    assert optimise(model, net.outputs[0], solver=solver) == pytest.approx(0.2)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("vote", [False, True])
def test_a_line_a_tree_and_a_graph_network_stack_on_one_graph(vote, solver):
    random = np.random.default_rng(5)
    rows = np.column_stack([random.integers(2, size=80), random.uniform(-1, 2, 80)])
    flags = rows[:, 0] != (rows[:, 1] > 0.4)
    line, tree = LinearRegression().fit(rows, flags), LinearTree(1).fit(rows, flags)
    network, model = graph_network(1), model_of([(0, 1)] * 5, pyo.Binary)
    stack = Stack([line, tree, network], vote=vote)
    net = embed(model.net, stack, list(zip(model.x.values(), CONTEXT, strict=True)), edges=EDGES)

    def total(choice):
        table = np.column_stack([choice, CONTEXT])
        shares = (
            line.predict(table),
            tree.predict(table),
            1 / (1 + np.exp(-logits(network, choice))),
        )
        return sum(stacked(node, vote) for node in np.clip(shares, 0, 1).T)

    totals, goal = list(map(total, CHOICES)), sum(row[0] for row in net.outputs)
    assert optimise(model, goal, pyo.minimize, solver) == pytest.approx(min(totals), abs=5 * 0.005)
    assert optimise(model, goal, pyo.maximize, solver) == pytest.approx(max(totals), abs=5 * 0.005)
    assert net.error() < 1e-6


@pytest.mark.parametrize(
    ("edges", "message"), [(None, "needs its graph"), ([(0, 2)], r"\(0, 2\) is not a pair of row")]
)
def test_a_missing_or_faulty_graph_is_refused(edges, message):
    model = model_of([(0, 1)] * 2)
    with pytest.raises(EmbeddingError, match=message):
        embed(model.net, graph_network(0), [[model.x[0], 1], [model.x[1], 2]], edges=edges)
