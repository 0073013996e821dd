"""Import a model's modules from their texts, apart from all others of the same names.

Each version of a model gets a package of its own, so `import utils` in its code imports
`planloop_model_HASH.utils`. Only that code has the `__import__` which does this. Nothing is put on
`sys.path`, and no bytecode is written.
"""

import builtins
import importlib
import shutil
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from planloop.problems.pyomo.source.files import Beside


class Importer:
    """The finder of one model's modules, on `sys.meta_path` until it is closed.

    `name` is the model's file as messages name it. With a `copy`, the files lie in that folder
    while the code runs, and `__file__` leads there.
    """

    def __init__(self, package: str, name: str, text: str, beside: Beside, copy: Path | None):
        self._package, self._name, self._beside, self._copy = package, name, beside, copy
        self._main = f"{Path(name).stem.replace('.', '_')}.py"
        self._texts = {**beside.modules, self._main: text}
        self._folder = copy or Path(beside.folder or Path(name).parent)
        self._searched = [""]
        self._users, self._counting = 0, threading.Lock()
        self._builtins = vars(builtins)
        if beside.modules:
            self._builtins = self._builtins | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )
        sys.modules[package] = module_from_spec(ModuleSpec(package, None, is_package=True))
        sys.meta_path.insert(0, self)

    def model(self) -> ModuleType:
        """The model's file as a module. The first call runs it."""
        return importlib.import_module(f"{self._package}.{self._main.removesuffix('.py')}")

    def close(self) -> None:
        """Forget the modules."""
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        for name in [n for n in list(sys.modules) if n.partition(".")[0] == self._package]:
            del sys.modules[name]

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """A block in which the code runs, and finds its files."""
        if self._beside.folder is None:
            yield
            return
        path, wrote_none = set(sys.path), sys.dont_write_bytecode
        self._count(1)
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_none
            # Left there, the model's folder would shadow the modules of others.
            sys.path[:] = [each for each in sys.path if each in path or not self._search(each)]
            self._count(-1)

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, *parts = fullname.split(".")
        if package != self._package:
            return None
        stem = "/".join(parts)
        for name in (f"{stem}/__init__.py", f"{stem}.py"):
            if name in self._texts:
                shown = self._name if name == self._main else str(Path(self._name).parent / name)
                loader = _Loader(fullname, str(self._folder / name))
                loader.text, loader.shown, loader.builtins = (
                    self._texts[name],
                    shown,
                    self._builtins,
                )
                return spec_from_file_location(fullname, loader.path, loader=loader)
        return ModuleSpec(fullname, None, is_package=True) if self._has(stem) else None

    def _count(self, change: int) -> None:
        """The copy lasts only while it is used, since a worker is killed without notice."""
        with self._counting:
            if self._copy and not self._users:
                self._copy.mkdir(0o700)
                texts = {name: text.encode() for name, text in self._texts.items()}
                for name, content in {**texts, **self._beside.files}.items():
                    (self._copy / name).parent.mkdir(parents=True, exist_ok=True)
                    (self._copy / name).write_bytes(content)
            self._users += change
            if self._copy and not self._users:
                shutil.rmtree(self._copy, ignore_errors=True)

    def _has(self, stem: str) -> bool:
        return any(name == f"{stem}.py" or name.startswith(f"{stem}/") for name in self._texts)

    def _search(self, entry: str) -> bool:
        """Whether this entry of `sys.path` lies in the model's folder. If so, it is searched."""
        with suppress(ValueError, TypeError):
            parts = Path(entry).resolve().relative_to(self._folder.resolve()).parts
            if (below := "".join(f"{part}/" for part in parts)) not in self._searched:
                self._searched.append(below)
            return True
        return False

    def _own_package(self, name: str) -> str | None:
        """The package that has this absolute name among the model's modules, if any."""
        top = name.partition(".")[0]
        if self._beside.folder and any(f"/{top}" in each for each in self._texts):
            for entry in sys.path:
                self._search(entry)
        for below in self._searched:
            if top and self._has(below + top):
                return f"{self._package}.{below}".replace("/", ".").rstrip(".")
        return None

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        # Compiled code imports through its caller's `__import__`, and passes an empty list.
        package = None if level or fromlist == [] else self._own_package(name)
        top = f"{package}.{name.partition('.')[0]}"
        # A model in `calendar.py` that imports `calendar` does not mean itself.
        is_itself = top == (globals or {}).get("__name__") and "__path__" not in (globals or {})
        if package and not is_itself:
            found = __import__(f"{package}.{name}", fromlist=fromlist or ())
            return found if fromlist else sys.modules[top]
        found = __import__(name, globals, locals, fromlist or (), level)
        return self._importlib if found is importlib else found

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        def own(absolute: str) -> str:
            above = self._own_package(absolute)
            return f"{above}.{absolute}" if above else absolute

        return importlib.import_module(own(name), package and own(package))


class _Loader(SourceFileLoader):
    text: str
    shown: str
    builtins: dict[str, Any]

    def get_source(self, fullname: str) -> str:
        return self.text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.text, self.shown, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self.builtins
        exec(self.get_code(module.__name__), vars(module))
