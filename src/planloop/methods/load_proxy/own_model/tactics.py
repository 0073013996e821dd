"""What the search has found out about a model. The validation periods pass it on to new ones."""

from pydantic import BaseModel, Field

_EXPLORATION = 0.1


class Move(BaseModel):
    """One kind of neighbourhood: how large it should be, and what it has gained in what time."""

    size: float
    gain: float = 0.0
    seconds: float = 0.0


class Tactics(BaseModel):
    """The starts that are worth their time, and the record of each kind of neighbourhood."""

    starts: list[str] | None = None
    """None tries all of them."""
    moves: dict[str, Move] = Field(default_factory=dict)

    def next_move(self, spent: dict[str, float]) -> str:
        """The move that is furthest behind its share of today's time, which follows its gains."""
        moves = {name: self.moves[name] for name in spent}
        usual = sum(m.gain for m in moves.values()) / (sum(m.seconds for m in moves.values()) or 1)
        # Until a move has had a second or so, it counts as no worse than the others.
        rates = {
            name: ((move.gain + usual) / (move.seconds + 1)) ** 2 for name, move in moves.items()
        }
        total = sum(rates.values()) or 1.0

        def backlog(name: str) -> float:
            share = _EXPLORATION / len(rates) + (1 - _EXPLORATION) * rates[name] / total
            return (spent[name] + 0.05) / share if self.moves[name].seconds else 0.0

        return min(spent, key=backlog)
