"""Parse a user's YAML within limits, and note the line of each key."""

from typing import Any

import yaml

from planloop.core.errors import InputError

Key = tuple[str, ...]

MAX_CHARACTERS = 500_000
MAX_NODES = 10_000
MAX_DEPTH = 20

# PyYAML lets these escape from a value that does not fit its tag, such as `!!bool maybe`.
_MISFITS = (ValueError, LookupError, AttributeError, TypeError, OverflowError)


class _TooLargeError(Exception):
    pass


def parse_yaml(text: str, source: str) -> tuple[Any, dict[Key, int]]:
    """The parsed values, and the line of each key. `source` names the text in messages."""
    try:
        if len(text) > MAX_CHARACTERS:
            raise _TooLargeError
        # Text that was pasted from a web page has no-break spaces. Ids never keep theirs.
        loader = _Loader(text.replace("\xa0", " "))
        root, keys = loader.get_single_node(), _Keys(source)
        keys.record(root, ())
        return None if root is None else loader.construct_document(root), keys.lines
    except _TooLargeError:
        raise too_large(source) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: this is not valid YAML ({error.problem}). Indent with spaces, "
            "and put quotes around text that holds `:` or `#`, or starts with a sign such as `*`."
        ) from None
    except (yaml.YAMLError, *_MISFITS) as error:
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"{source}: this is not valid YAML ({cause}). Correct it.") from None


def too_large(source: str) -> InputError:
    """The error for a config that is past one of the limits."""
    return InputError(
        f"{source}: too large or too deeply nested. With its YAML aliases unfolded, the limits "
        f"are {MAX_CHARACTERS:,} characters, {MAX_NODES:,} values and {MAX_DEPTH} levels. "
        "Shorten it."
    )


class _Loader(yaml.SafeLoader):
    """A safe loader that stops at the limits, since PyYAML takes a second for 20,000 values."""

    _nodes = _depth = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        is_key = isinstance(parent, yaml.MappingNode) and index is None
        self._nodes, self._depth = self._nodes + (not is_key), self._depth + 1
        if self._nodes > MAX_NODES + 1 or self._depth > MAX_DEPTH + 1:
            raise _TooLargeError
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def construct_plain_int(self, node: yaml.ScalarNode) -> int | str:
        """YAML 1.1 reads `007` as octal and `1:30` as base 60. Ids and times stay as written."""
        digits = node.value.lstrip("+-")
        if ":" in digits or (digits.startswith("0") and digits != "0"):
            return str(node.value)
        return int(self.construct_yaml_int(node))

    def construct_date(self, node: yaml.ScalarNode) -> Any:
        """A date that no calendar has stays text, so that its key and line can be named."""
        try:
            return self.construct_yaml_timestamp(node)
        except ValueError:
            return str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_plain_int)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_date)


class _Keys:
    """Records the line of each key, and applies the limits to the values with aliases unfolded.

    A short file can unfold without end.
    """

    def __init__(self, source: str) -> None:
        self.lines: dict[Key, int] = {}
        self._source, self._characters = source, 0

    def record(self, node: yaml.Node | None, key: Key) -> None:
        self._characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if len(key) > MAX_DEPTH or len(self.lines) > MAX_NODES:
            raise _TooLargeError
        if self._characters > MAX_CHARACTERS:
            raise _TooLargeError
        if isinstance(node, yaml.MappingNode):
            for name, value in node.value:
                self._add(key, self._name(name), name, value)
        elif isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self._add(key, str(index), item, item)

    def _name(self, node: yaml.Node) -> str:
        if not isinstance(node, yaml.ScalarNode):
            place = f"{self._source}, line {node.start_mark.line + 1}"
            raise InputError(f"{place}: a list or a section cannot be a key. Put it in quotes.")
        self._characters += len(node.value)
        return str(node.value)

    def _add(self, parent: Key, name: str, written: yaml.Node, value: yaml.Node) -> None:
        key, line = (*parent, name), written.start_mark.line + 1
        if key in self.lines:
            raise InputError(
                f"{self._source}, line {line}, {'.'.join(key)}: already set on line "
                f"{self.lines[key]}. Keep one of the two."
            )
        self.lines[key] = line
        self.record(value, key)
