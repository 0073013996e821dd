"""One duty as a strip of coloured stages, with a tooltip on each."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from planloop.problems.timber.duties import Duty, Stage, Trip, clock
from planloop.tables.faults import figure

STYLE = """<style>
.timber table { width: 100%; border-collapse: collapse; }
.timber .lines { min-width: 720px; table-layout: fixed; font-size: 12px; line-height: 1.2; }
.timber .lines th { padding: 2px 4px 0 0; text-align: left; vertical-align: top; font-weight: 400;
  color: #6b7280; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.timber .lines th b { color: #111827; }
.timber .lines td { padding: 2px 0 2px 10px; vertical-align: top; }
.timber .lines tbody { border-top: 1px solid #d1d5db; }
.timber .lines thead th { position: sticky; top: 0; z-index: 3; padding: 4px 0 2px 10px;
  background: #fff; overflow: visible; }
.timber .axis, .timber .strip { position: relative; height: 16px; }
.timber .axis span { position: absolute; font-size: 11px; }
.timber .strip { background: linear-gradient(90deg, #e5e7eb 1px, #f9fafb 1px) 0 0 / var(--tick); }
.timber .strip i { position: absolute; top: 0; height: 16px; overflow: hidden; color: #fff;
  font: 9px/16px system-ui, sans-serif; text-align: center; white-space: nowrap; }
.timber .loading { background: #15803d; }
.timber .loaded { background: #60a5fa; }
.timber .unloading { background: #1e3a8a; }
.timber .empty { background: #b6bdc8; }
.timber .waiting { background: #fbbf24; }
.timber .strip .empty, .timber .strip .loaded, .timber .strip .waiting { top: 4px; height: 8px; }
.timber .removed { border: 2px solid #dc2626; }
.timber .displaced { border: 2px solid #6b7280; }
.timber .rerouted { border: 2px dotted #dc2626; }
.timber .new { border: 2px dashed #9333ea; }
.timber .strip u { position: absolute; top: -2px; height: 20px; box-sizing: border-box;
  pointer-events: none; text-align: center; text-decoration: none; white-space: nowrap; }
.timber .same { opacity: .4; }
.timber u b { padding: 0 3px; background: #b91c1c; color: #fff; font-size: 11px;
  line-height: 16px; }
.timber .route { margin: 3px 0 4px; color: #374151; font-size: 11px; overflow-wrap: anywhere; }
.timber .route b { color: #b91c1c; }
.timber .route s { color: #6b7280; }
.timber .route ins { color: #7e22ce; font-weight: 700; text-decoration: none; }
.timber .key { display: inline-block; margin-right: 16px; font-size: 13px; }
.timber .key i { display: inline-block; width: 18px; height: 11px; margin-right: 5px;
  box-sizing: border-box; }
</style>"""
LEGEND = {
    "loading": "Loading",
    "loaded": "Loaded driving",
    "unloading": "Unloading",
    "empty": "Empty driving",
    "waiting": "Waiting",
}
_TICK = 180
_LETTERS_IN_A_BAR = 4
_FATES = {
    "removed": "is removed",
    "rerouted": "stays, with another way there or home",
    "displaced": "is removed, though no rule is against it",
    "new": "is new",
}


class Mark(NamedTuple):
    kind: str
    rules: Sequence[int] = ()


class TimeAxis(NamedTuple):
    """The minutes at the left and right edge of every strip."""

    start: int
    end: int

    @classmethod
    def around(cls, duties: Sequence[Duty]) -> "TimeAxis":
        times = [time for duty in duties for each in duty.stages for time in (each.start, each.end)]
        first, last = min(times, default=0), max(times, default=1440)
        return cls(int(first // _TICK) * _TICK, -int(-last // _TICK) * _TICK)

    @property
    def tick(self) -> str:
        return self.share(_TICK)

    def left(self, minute: float) -> str:
        return f"left:{self.share(minute - self.start)}"

    def span(self, start: float, end: float) -> str:
        return f"{self.left(start)};width:{self.share(end - start)}"

    def share(self, minutes: float) -> str:
        return f"{100 * minutes / (self.end - self.start):.2f}%"


def axis(scale: TimeAxis) -> str:
    ticks = range(scale.start, scale.end, _TICK)
    labels = "".join(f'<span style="{scale.left(tick)}">{clock(tick)}</span>' for tick in ticks)
    return f'<div class="axis">{labels}</div>'


def strip(duty: Duty | None, scale: TimeAxis, marks: Mapping[Trip, Mark], named: bool) -> str:
    """`named` writes the sites into the bars, which needs the width of a page and short ids."""
    bars = []
    for stage in duty.stages if duty else ():
        if stage.end > stage.start:
            kind = "empty" if stage.kind in ("out", "back", "home") else stage.kind
            label = stage.origin if named and kind in ("loading", "unloading") else ""
            tip = escape(_tip(stage, marks.get(stage.trip)))
            span = scale.span(stage.start, stage.end)
            bars.append(f'<i class="{kind}" style="{span}" title="{tip}">{escape(label)}</i>')
        if stage.kind == "unloading" and (mark := marks.get(stage.trip)):
            span = scale.span(stage.trip.load_start, stage.end)
            badge = f"<b>#{','.join(map(str, mark.rules))}</b>" if mark.rules else ""
            bars.append(f'<u class="{mark.kind}" style="{span}">{badge}</u>')
    return f'<div class="strip">{"".join(bars)}</div>'


def fits_in_bars(ids: Sequence[str]) -> bool:
    return all(len(name) <= _LETTERS_IN_A_BAR for name in ids)


def route(duty: Duty | None, marks: Mapping[Trip, Mark]) -> str:
    """The duty's trips in words, for a strip without names."""
    if duty is None:
        return '<div class="route">No duty</div>'
    trips = []
    for trip in duty.trips:
        text = f"{escape(trip.forest)}&nbsp;→&nbsp;{escape(trip.mill)}"
        if mark := marks.get(trip):
            tag = "b" if mark.rules else "ins" if mark.kind == "new" else "s"
            text = f"<{tag}>{text}</{tag}>"
        trips.append(text)
    return f'<div class="route">{", ".join(trips)}</div>'


def _tip(stage: Stage, mark: Mark | None) -> str:
    trip = stage.trip
    load = f"{figure(round(trip.tonnes, 2))} t of {trip.product}"
    road = f"from {stage.origin} to {stage.destination}, {stage.km or 0:.0f} km"
    what = {
        "loading": f"Loading {load} at {stage.origin}",
        "loaded": f"Driving {load} {road}",
        "unloading": f"Unloading {load} at {stage.origin}",
        "waiting": f"Waiting at {stage.origin}",
    }.get(stage.kind, f"Driving empty {road}")
    tip = f"{clock(stage.start)} to {clock(stage.end)}: {what}"
    if mark is None:
        return tip
    rules = f", by rule {' and '.join(map(str, mark.rules))}" if mark.rules else ""
    return f"{tip}. This trip {_FATES[mark.kind]}{rules}."
