"""The trained network as plain arrays, and the ids of its inputs and outputs."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import TypeAdapter

from planloop.core.arrays import Floats, Ints
from planloop.predictors.files import reading
from planloop.predictors.plain import Predictor
from planloop.predictors.storage import read_predictor, save_predictor
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.solver.assembly import slot_keys

_NETWORK, _IDS = "paper.safetensors", "paper.json"
_ID_LISTS = TypeAdapter(tuple[tuple[str, ...], tuple[tuple[str, str], ...]])


@dataclass(frozen=True, eq=False)
class PaperModel:
    """The paper's trained network, with the commodities and slots that it knows."""

    network: Predictor
    """From volumes to trailers, with scaling and batch normalisation folded into the weights."""
    commodities: tuple[str, ...]
    slots: tuple[tuple[str, str], ...]

    def predict(self, instance: Instance) -> Floats:
        """Unrounded trailers by slot. New commodities go unseen, and new slots get none."""
        terminal = instance.terminal
        volumes = taken(instance.volumes, places(self.commodities, terminal.commodities))
        trailers = self.network.predict(volumes[None]).ravel()
        return taken(trailers, places(tuple(slot_keys(terminal)), self.slots))

    def save(self, folder: Path) -> None:
        """Write the network and the ids into a folder."""
        folder.mkdir(parents=True, exist_ok=True)
        save_predictor(self.network, folder / _NETWORK)
        (folder / _IDS).write_bytes(_ID_LISTS.dump_json((self.commodities, self.slots)))

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        with reading(folder, "proxy"):
            commodities, slots = _ID_LISTS.validate_json((folder / _IDS).read_bytes())
        return cls(read_predictor(folder / _NETWORK), commodities, slots)


def places(wanted: Sequence[Hashable], present: Sequence[Hashable]) -> Ints:
    """Where each wanted id is among those present, or -1."""
    if wanted == present:
        return np.arange(len(wanted))
    place = {name: at for at, name in enumerate(present)}
    return np.array([place.get(name, -1) for name in wanted], np.int64)


def taken(values: Floats | Ints, at: Ints) -> Floats:
    """The values at these places, and zero at -1."""
    return np.append(values, 0.0)[at]
