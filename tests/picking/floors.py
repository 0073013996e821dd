"""Small warehouses, and slow but plain answers to compare with."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph

from planloop.problems.picking.problem import Picking
from planloop.problems.picking.settings import PickingSettings

LINES = """order,product,aisle,position,quantity
A,nails,1,2,30
B,glue,3,4,50
A,tape,2,1,10
C,<b>saw,3,1,5
"""


def picking(**keys):
    return Picking(PickingSettings(**{"aisles": 3, "positions": 4} | keys))


def written(folder, text, name="orders.csv"):
    (folder / name).write_text(text)
    return folder / name


def random_day(problem, folder, count, seed=0, most_lines=3):
    random, settings = np.random.default_rng(seed), problem.settings
    aisles, depth = settings.aisles or 4, settings.blocks * (settings.positions or 6)
    rows = [
        ",".join(map(str, [order, *random.integers(1, [aisles + 1, depth + 1, 25])]))
        for order in range(count)
        for _ in range(random.integers(most_lines) + 1)
    ]
    return problem.read_instance(written(folder, "\n".join(["order,aisle,position,qty", *rows])))


def layout_text(extra_arcs=()):
    """A Foodmart layout of 4 aisles and 2 blocks of 3 positions, with diagonal depot arcs."""
    arcs = [(0, 25 + aisle, round(np.hypot(2.5, 5 * aisle), 2)) for aisle in range(4)]
    arcs += [(vertex, vertex + 1, 5) for vertex in range(25, 37) if vertex % 4]
    for aisle in range(4):
        stops = list(range(1 + 6 * aisle, 7 + 6 * aisle))
        along = [25 + aisle, *stops[:3], 29 + aisle, *stops[3:], 33 + aisle]
        arcs += [(tail, head, 1 + tail % 3) for tail, head in pairwise(along)]
    links = [[] for _ in range(37)]
    for tail, head, length in [*arcs, *extra_arcs]:
        links[tail].append(f"{head} {length}")
        links[head].append(f"{tail} {length}")
    lines = [
        "position_product_vertices_X_aislePos_Y_aisle",
        *(f"{at + 1} {at % 6} {at // 6}" for at in range(24)),
        "position_artificial_vertices_aisle_block",
        *(f"{at + 25} {at // 4} {at % 4}" for at in range(12)),
        "vertices_pick_which_locations",
        "0 source",
        *(f"{vertex} 1 {100 + vertex}" for vertex in range(1, 25)),
        "arcs_distances",
        *(f"{vertex} {len(heads)} {' '.join(heads)}" for vertex, heads in enumerate(links)),
    ]
    return "\n".join(lines)


def from_file(folder, extra_arcs=(), **keys):
    layout = written(folder, layout_text(extra_arcs), "layout")
    return Picking(PickingSettings(layout=layout, **keys))


def all_distances(layout):
    direct = np.full((layout.vertices, layout.vertices), np.inf)
    direct[tuple(layout.arcs.T)] = layout.lengths
    return csgraph.floyd_warshall(csgraph.csgraph_from_dense(direct, np.inf), directed=False)


def held_karp(distances, day, orders):
    stops = sorted({day.vertices[line] for order in orders for line in day.lines_of(order)})
    gaps, bits = distances[np.ix_(stops, stops)], 1 << np.arange(len(stops))
    least = np.full((1 << len(stops), len(stops)), np.inf)
    least[bits, np.arange(len(stops))] = distances[0, stops]
    for seen in range(1, len(least)):
        if seen & (seen - 1):
            ends = np.flatnonzero(seen & bits)
            least[seen, ends] = (least[seen ^ bits[ends]] + gaps[ends]).min(axis=1)
    return (least[-1] + distances[0, stops]).min()


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[:1], *rest]
        for at, group in enumerate(rest):
            yield [*rest[:at], items[:1] + group, *rest[at + 1 :]]
