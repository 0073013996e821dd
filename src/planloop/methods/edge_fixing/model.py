"""A trained model of either variant, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from planloop.methods.edge_fixing.history import HistoryModel, load_history, save_history
from planloop.methods.edge_fixing.paper.solving import PaperModel, load_paper, save_paper
from planloop.predictors.files import reading

_PAPER_FOLDER = "paper"


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model. It is of the paper's variant if it has `paper`."""

    history: HistoryModel
    """The paper's variant uses it only to tell which instances are in scope."""
    paper: PaperModel | None = None
    oracle: bool = False
    """Whether the period's label stands in for the classifier. An oracle is never saved."""

    def save(self, folder: Path) -> None:
        """Write the model's files into a folder."""
        save_history(self.history, folder)
        if self.paper is not None:
            save_paper(self.paper, folder / _PAPER_FOLDER)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        paper = folder / _PAPER_FOLDER
        with reading(folder, "model"):
            return cls(load_history(folder), load_paper(paper) if paper.is_dir() else None)
