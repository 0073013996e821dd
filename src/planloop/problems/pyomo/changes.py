"""What the learned plan changes in the unlearned one, as a table."""

from collections.abc import Mapping, Sequence
from html import escape

from planloop.optimisation.decisions.table import Decisions, Key
from planloop.problems.pyomo.draw import MOST_ROWS, STYLE, amount, value_table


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
            for key in changed[:MOST_ROWS]
        ]
        parts.append(f"<table><tr>{head}</tr>{''.join(rows)}</table>")
    if len(changed) > MOST_ROWS:
        parts.append(f"<p>{len(changed) - MOST_ROWS:,} more changes are not shown.</p>")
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
