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
.timber .lines .day { padding-bottom: 2px; vertical-align: bottom; }
.timber .lines th b { color: #111827; }
.timber .lines td { padding: 1px 0 1px 10px; vertical-align: bottom; }
.timber .lines tbody { border-top: 1px solid #d1d5db; }
.timber .lines thead th { position: sticky; top: 0; z-index: 3; padding: 4px 0 2px 10px;
  background: #fff; overflow: visible; }
.timber .axis, .timber .strip, .timber .tags { position: relative; height: 16px; }
.timber .tags { height: 15px; }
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
.timber .rerouted { border: 2px dotted #dc2626; }
.timber .new { border: 2px dashed #9333ea; }
.timber .strip u { position: absolute; top: -2px; height: 20px; box-sizing: border-box;
  pointer-events: none; }
.timber .same { opacity: .4; }
.timber .tags b { position: absolute; color: #b91c1c; font-size: 11px; white-space: nowrap; }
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


class Mark(NamedTuple):
    kind: str
    rules: Sequence[int] = ()


class Scale(NamedTuple):
    """The minutes at the left and right edge of every strip."""

    start: int
    end: int

    @classmethod
    def around(cls, duties: Sequence[Duty]) -> "Scale":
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


def axis(scale: Scale) -> str:
    ticks = range(scale.start, scale.end, _TICK)
    labels = "".join(f'<span style="{scale.left(tick)}">{clock(tick)}</span>' for tick in ticks)
    return f'<div class="axis">{labels}</div>'


def strip(duty: Duty | None, scale: Scale, marks: Mapping[Trip, Mark], named: bool) -> str:
    """`named` writes the sites into the strip, which needs the width of a page."""
    bars, tags = [], []
    for stage in duty.stages if duty else ():
        if stage.end > stage.start:
            kind = "empty" if stage.kind in ("out", "back", "home") else stage.kind
            label = stage.origin if named and kind in ("loading", "unloading") else ""
            tip = escape(_tip(stage, marks.get(stage.trip)))
            span = scale.span(stage.start, stage.end)
            bars.append(f'<i class="{kind}" style="{span}" title="{tip}">{escape(label)}</i>')
        if stage.kind == "unloading" and (mark := marks.get(stage.trip)):
            start = stage.trip.load_start
            bars.append(f'<u class="{mark.kind}" style="{scale.span(start, stage.end)}"></u>')
            if mark.rules:
                numbers = ", ".join(map(str, mark.rules))
                tags.append(f'<b style="{scale.left(start)}">#{numbers}</b>')
    above = f'<div class="tags">{"".join(tags)}</div>' if tags else ""
    return f'{above}<div class="strip">{"".join(bars)}</div>'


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
    return f"{tip}. This trip is {mark.kind}{rules}."
