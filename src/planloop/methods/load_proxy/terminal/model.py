"""A trained model, the way in which an arm uses it, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from planloop.learning.classifiers import Classifier, load_classifier, save_classifier
from planloop.methods.load_proxy.paper.model import PaperModel
from planloop.methods.load_proxy.settings import RivalName
from planloop.methods.load_proxy.terminal.memory import Memory
from planloop.predictors.files import reading

_NETWORK, _PAPER = "network.safetensors", "paper"


@dataclass(frozen=True, eq=False)
class Model:
    """The remembered days, with the network of either variant."""

    memory: Memory
    """The paper's variant uses it only to tell which days are in scope."""
    network: Classifier | None = None
    paper: PaperModel | None = None
    stand_in: RivalName | None = None
    """An arm that plans without a network. It is never saved."""

    def save(self, folder: Path) -> None:
        """Write the model's files into a folder."""
        self.memory.save(folder)
        if self.network is not None:
            save_classifier(self.network, folder / _NETWORK)
        if self.paper is not None:
            (folder / _PAPER).mkdir()
            self.paper.save(folder / _PAPER)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        network, paper = folder / _NETWORK, folder / _PAPER
        with reading(folder, "proxy"):
            return cls(
                Memory.load(folder),
                load_classifier(network) if network.exists() else None,
                PaperModel.load(paper) if paper.exists() else None,
            )
