"""A plan's decisions as a table, with a bar for each value where they differ."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from planloop.core.solving import Json, Plan
from planloop.optimisation.decisions.table import Decisions, Key
from planloop.problems.pyomo.formats.plans import plan_rows

MAX_ROWS = 2000
STYLE = """<style>
.pyomo{font:14px/1.4 system-ui,sans-serif;overflow-x:auto}
.pyomo table{border-collapse:collapse;margin:8px 0;font-variant-numeric:tabular-nums}
.pyomo th,.pyomo td{padding:4px 12px;text-align:left;border-bottom:1px solid #8883}
.pyomo td{overflow-wrap:anywhere}
.pyomo .value{text-align:right;white-space:nowrap}
.pyomo i{display:block;height:10px;border-radius:2px;background:#2563eb}
.pyomo i.negative{background:#ea580c}
.pyomo .removed,.pyomo .lowered{background:#ea580c22}
.pyomo .added,.pyomo .raised{background:#2563eb22}
</style>"""


def draw(plan: Plan, keys: tuple[str, ...]) -> str:
    count = len(plan["decisions"])
    aim = "maximises" if plan.get("sense") == "maximise" else "minimises"
    summary = f"The model {aim} its objective. Decisions that are not zero: {count:,}."
    parts = [f"<p>{summary}</p>", value_table(plan_rows(plan, keys)) if count else ""]
    if others := plan.get("variables"):
        table = value_table(plan_rows({"decisions": others}, ()))
        parts.append(f"<details><summary>Other variables</summary>{table}</details>")
    return f'{STYLE}<div class="pyomo">{"".join(parts)}</div>'


def value_table(rows: Sequence[Json]) -> str:
    names = [name for name in rows[0] if name != "value"]
    # Each variable has its own unit, so its own scale.
    largest: dict[Any, float] = {}
    for row in rows:
        largest[row.get("variable")] = max(largest.get(row.get("variable"), 0), abs(row["value"]))
    varied = len({row["value"] for row in rows}) > 1
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    lines = [f'<tr>{head}<th class="value">value</th>{"<th></th>" if varied else ""}</tr>']
    for row in rows[:MAX_ROWS]:
        cells = [f"<td>{'' if row[n] is None else escape(str(row[n]))}</td>" for n in names]
        cells.append(f'<td class="value">{amount(row["value"])}</td>')
        if varied:
            width = 160 * abs(row["value"]) / (largest[row.get("variable")] or 1)
            sign = ' class="negative"' if row["value"] < 0 else ""
            cells.append(f'<td><i{sign} style="width:{width:.0f}px"></i></td>')
        lines.append(f"<tr>{''.join(cells)}</tr>")
    more = len(rows) - MAX_ROWS
    rest = f"<p>{more:,} more rows are in the plan as JSON.</p>" if more > 0 else ""
    return f"<table>{''.join(lines)}</table>{rest}"


def amount(value: float) -> str:
    return f"{value:,.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 else f"{value:.3g}"


def draw_changes(
    before: Decisions, after: Decisions, reasons: Mapping[Key, Sequence[int]], names: Sequence[str]
) -> str:
    old, new = (dict(zip(d.keys, d.values.tolist(), strict=True)) for d in (before, after))
    changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    # What a rule removed comes first, since the other changes follow from it.
    changed.sort(key=lambda key: not reasons.get(key))
    parts = [f"<p>Decisions that changed: {len(changed):,}.</p>"]
    if any(not reasons.get(key) for key in changed):
        parts.append("<p>A change without a rule follows from the others.</p>")
    if changed:
        head = "".join(f"<th>{escape(name)}</th>" for name in ("change", *names))
        head += '<th class="value">unlearned</th><th class="value">learned</th><th>rules</th>'
        rows = [
            _row(key, old.get(key, 0), new.get(key, 0), reasons.get(key, ()))
            for key in changed[:MAX_ROWS]
        ]
        parts.append(f"<table><tr>{head}</tr>{''.join(rows)}</table>")
    if len(changed) > MAX_ROWS:
        parts.append(f"<p>{len(changed) - MAX_ROWS:,} more changes are not shown.</p>")
    if same := [key for key in new if old.get(key) == new[key]]:
        table = value_table([dict(zip(names, key, strict=True), value=new[key]) for key in same])
        parts.append(f"<details><summary>Unchanged: {len(same):,}</summary>{table}</details>")
    return f'{STYLE}<div class="pyomo">{"".join(parts)}</div>'


def _row(key: Key, old: float, new: float, rules: Sequence[int]) -> str:
    if old and new:
        change = "lowered" if new < old else "raised"
    else:
        change = "removed" if old else "added"
    cells = [f"<td>{escape(str(part))}</td>" for part in (change, *key)]
    cells += [f'<td class="value">{amount(value)}</td>' for value in (old, new)]
    return f'<tr class="{change}">{"".join(cells)}<td>{", ".join(map(str, rules))}</td></tr>'
