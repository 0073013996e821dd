"""Find problems and methods through entry points, and import each only when it is used."""

from collections.abc import Collection
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any, Literal, Protocol

from planloop.core.errors import InputError
from planloop.core.method import Method, MethodDefaults
from planloop.core.problem import Problem, ProblemDefaults
from planloop.core.strategies import FromSolves

Kind = Literal["problem", "method"]

# A problem can do without these until the command that calls them is run.
_ON_DEMAND = {"simulate", "write_demo", "read_plan"}
_FOR_A_PIPELINE = {
    *("simulation_type", "read_periods", "store_period", "load_period"),
    *("fingerprint", "plan_change"),
}


@cache
def _installed(kind: Kind) -> EntryPoints:
    return entry_points(group=f"planloop.{kind}s")


def plugin_names(kind: Kind) -> list[str]:
    """The names of the installed problems or methods, sorted."""
    return sorted(_installed(kind).names)


def demo_problem() -> str:
    """The problem that `demo` shows when it is given none."""
    return min(entry_points(group="planloop.demo").names)


def load_plugin(kind: Kind, name: str) -> Any:
    """The class that is registered under this name."""
    for entry in _installed(kind).select(name=name):
        return entry.load()
    installed = ", ".join(plugin_names(kind))
    raise InputError(f"there is no {kind} named {name!r}. Choose one of: {installed}.")


@cache
def problem_type(name: str) -> Any:
    """The class of an installed problem, with the defaults for what it leaves out."""
    found = _with_defaults(load_plugin("problem", name), ProblemDefaults)
    optional = _ON_DEMAND if found.has_pipeline else _ON_DEMAND | _FOR_A_PIPELINE
    _require(f"the problem {name}", found, Problem, optional)
    return found


@cache
def method_type(name: str) -> Any:
    """The class of an installed method, with the defaults for what it leaves out."""
    plugin = load_plugin("method", name)
    strategy = {} if hasattr(plugin, "strategy") else {"strategy": FromSolves()}
    found = _with_defaults(plugin, MethodDefaults, **strategy)
    _require(f"the method {name}", found, Method)
    _require(f"the method {name}", found, found.strategy.needs)
    return found


def require_fit(method: str, problem: str) -> None:
    """Raise `InputError` unless the problem fits a protocol that the method can work with."""
    if lacking := _lacked_by(problem, method):
        others = [name for name in plugin_names("problem") if _fits(name, method)]
        remedy = f" Use it with: {', '.join(others)}." if others else ""
        raise InputError(
            f"{method} does not work on {problem}, which lacks {_listed(lacking)}.{remedy}"
        )


def missing_members(found: type, protocol: type) -> list[str]:
    """The protocol's public attributes and methods that the class does not have."""
    parts = [each for each in protocol.__mro__ if Protocol in each.__bases__]
    names = (name for each in parts for name in (*each.__annotations__, *vars(each)))
    return [n for n in dict.fromkeys(names) if not n.startswith("_") and not hasattr(found, n)]


def _with_defaults(plugin: type, defaults: type, **further: object) -> Any:
    if defaults in plugin.__mro__ and not further:
        return plugin
    bases = (plugin,) if defaults in plugin.__mro__ else (plugin, defaults)
    return type(plugin.__name__, bases, {"__module__": __name__, **further})


def _require(subject: str, found: type, protocol: type, optional: Collection[str] = ()) -> None:
    if lacking := [name for name in missing_members(found, protocol) if name not in optional]:
        source = f"{protocol.__module__}.{protocol.__name__}"
        raise InputError(f"{subject} lacks {_listed(lacking)}. See {source} for what to add.")


def _lacked_by(problem: str, method: str) -> list[str]:
    """Of the method's protocols, what the problem lacks of the one that it comes closest to."""
    gaps = (missing_members(problem_type(problem), each) for each in method_type(method).needs)
    return [name for name in min(gaps, key=len, default=[]) if name not in _ON_DEMAND]


def _fits(problem: str, method: str) -> bool:
    try:
        return problem_type(problem).has_pipeline and not _lacked_by(problem, method)
    except InputError:
        return False


def _listed(members: Collection[str]) -> str:
    return ", ".join(f"`{name}`" for name in members)
