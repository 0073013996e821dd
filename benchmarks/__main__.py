"""Run the benchmarks one after the other, and write their tables to a page."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.catalogue import CATALOGUE
from benchmarks.machine import hardware
from benchmarks.page import Page, section
from benchmarks.runner import ROOT, run

PAGES = {form: ROOT / f"build/benchmarks_{form}.md" for form in ("short", "full")}
RESULTS = ROOT / "build/benchmarks"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CATALOGUE)}")
    parser.add_argument("--full", action="store_true", help="the full forms, which take hours")
    parser.add_argument("--out", type=Path, help="the page to write")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in CATALOGUE]:
        parser.error(f"there is no benchmark {unknown[0]}. Choose from {', '.join(CATALOGUE)}.")
    form = "full" if options.full else "short"
    path, page = options.out or PAGES[form], Page(form, hardware())
    if options.names and path.exists():
        text = path.read_text(encoding="utf-8")
        if page.origin not in text:
            parser.error(f"{path} is of another machine or form. Run them all, or give --out.")
        page = page.with_sections_of(text)
    path.parent.mkdir(parents=True, exist_ok=True)
    failed = []
    for name in options.names or CATALOGUE:
        runs = [run(command, RESULTS / form) for command in CATALOGUE[name].commands(form)]
        failed += [name] if any(each.code for each in runs) else []
        # After each, so that an interrupted run keeps what it has measured.
        page = page.with_sections_of(section(name, runs))
        path.write_text(page.text(CATALOGUE), encoding="utf-8")
    print(f"Wrote {path}", file=sys.stderr)
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
