"""The page of tables: where they were measured, and a section for each benchmark."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from benchmarks.runner import Run

_ABOUT = {
    "short": (
        "`make benchmark` writes this page. These are the short forms, which are smaller and\n"
        "noisier than the full-size figures in `docs/background/benchmarks.md`."
    ),
    "full": "`python -m benchmarks --full` writes this page.",
}
_SECTION = re.compile(r"^## (\S+)\n.*?(?=^## |\Z)", re.MULTILINE | re.DOTALL)
_MINUTES = re.compile(r"^(?:Took|\*\*Failed\*\* after) ([\d.]+) minutes", re.MULTILINE)


@dataclass(frozen=True)
class Page:
    form: str
    hardware: str
    sections: Mapping[str, str] = field(default_factory=dict)

    @property
    def origin(self) -> str:
        return f"The {self.form} forms ran on {self.hardware},"

    def with_sections_of(self, text: str) -> Self:
        found = {match[1]: match[0].strip() for match in _SECTION.finditer(text)}
        return replace(self, sections={**self.sections, **found})

    def text(self, order: Iterable[str]) -> str:
        body = "\n\n".join(self.sections[name] for name in order if name in self.sections)
        total = f"in {sum(map(float, _MINUTES.findall(body))):.1f} minutes in all."
        return f"# Benchmark tables\n\n{_ABOUT[self.form]}\n\n{self.origin} {total}\n\n{body}\n"


def section(name: str, runs: Sequence[Run]) -> str:
    parts = [f"## {name}"]
    for run in runs:
        parts.append(f"    python -m {run.command}")
        if run.code:
            parts.append(f"**Failed** after {run.minutes:.2f} minutes, with exit code {run.code}.")
        else:
            parts += [f"Took {run.minutes:.2f} minutes.", run.printed]
    return "\n\n".join(parts)
