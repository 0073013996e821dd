"""Input past each limit, with the command that must refuse it."""

import io
import struct
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

BILLION = 10**9
_SHOPS = "id,x,y,demand\ndepot,0,0,\na,1,1,1\n"
_CVRP = ("--problem", "cvrp", "--set", "problem.capacity=9")
_FLOOR = ("--problem", "picking", "--set", "problem.positions=9")
_SOLOMON = "A\nVEHICLE\nNUMBER CAPACITY\n9 9\nCUSTOMER\nCUST NO. XCOORD. YCOORD.\n"
_IORI = "Capacity - height - width of vehicles\n9 9 9\nNode - x - y - demand\n"
_ITEMS = "Node - number of items - h - w for each item\n"
_ALIASES = ", ".join(
    ["a0: &a0 [x]", *(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12))]
)


@dataclass(frozen=True)
class Bomb:
    files: Mapping[str, Callable[[int], str | bytes]]
    """Each from the number of rows that stands for a huge file."""
    options: tuple[str, ...]
    words: str = "limit"
    """Of the message."""

    def write(self, folder: Path, rows: int) -> list[str]:
        """The arguments of a command that is run in this folder. The first file is solved."""
        for name, make in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            content = make(rows)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ["solve", next(iter(self.files)), *self.options]


def _small(name: str, text: str, *options: str, words: str = "limit") -> Bomb:
    return Bomb({name: lambda _: text}, options, words)


def _long(name: str, head: str, row: str, *options: str, tail: str = "") -> Bomb:
    return Bomb({name: lambda rows: head + row * rows + tail}, options)


def _set(assignment: str) -> Bomb:
    return _small("a.csv", _SHOPS, *_CVRP, "--set", assignment)


def _config(text: str) -> Bomb:
    files = {"a.csv": _SHOPS, "planloop.yaml": "format: 1\n", "configs/a.yaml": text}
    return Bomb(
        {name: (lambda _, own=own: own) for name, own in files.items()}, ("--pipeline", "a")
    )  # type: ignore[misc]


def _zipped(members: Mapping[str, str | bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _workbook(suffix: str, members: Mapping[str, str | bytes]) -> Bomb:
    return Bomb({f"a.{suffix}": lambda _: _zipped(members)}, _CVRP)


def _gigabytes(_: int) -> bytes:
    """One megabyte of spaces, listed 4,000 times in the archive's directory."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2**20)
        archive.filelist *= 4000
    return buffer.getvalue()


def _ods(repeats: int, text: str) -> Bomb:
    row = (
        f'<table:table-row table:number-rows-repeated="{repeats}"><table:table-cell '
        f'table:number-columns-repeated="1000" office:value-type="string"><text:p>{text}</text:p>'
        "</table:table-cell></table:table-row>"
    )
    return _workbook("ods", {"content.xml": f"<table:table>{row}</table:table>"})


def _ids(count: int) -> Iterable[str]:
    return (f"P{number}" for number in range(count))


_OLD_EXCEL = b"\xd0\xcf\x11\xe0" + struct.pack("<HHIIHHH", 0x200, 14, 0, 65_536, 0, 256, 0)
_FAR_BINARY = b"\0\4" + struct.pack("<I", 2**20 - 1) + b"\2\4" + struct.pack("<I", 16_383)
_SHARED = {
    "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 32_000}</t></si></sst>",
    "xl/worksheets/sheet1.xml": "<sheetData>" + '<c t="s"><v>0</v></c>' * 100_000,
}
BOMBS = {
    "VRPLIB, `DIMENSION` of a billion": _long(
        "a.vrp", f"DIMENSION : {BILLION}\nNODE_COORD_SECTION\n", "1 20 30\n", *_CVRP
    ),
    "GVRP, `DIMENSION` of a billion": _small(
        "a.gvrp", f"DIMENSION : {BILLION}\n", "--problem", "clustered"
    ),
    "GVRP, a billion clusters": _small(
        "a.gvrp",
        f"DIMENSION : 3\nGVRP_SETS : {BILLION}\nGVRP_SET_SECTION\nDEMAND_SECTION\n",
        *("--problem", "clustered"),
        words="clusters for 2 customers",
    ),
    "Solomon, too many rows": _long("a.txt", _SOLOMON, "1 2 3 4 0 99 1\n", *_CVRP),
    "Iori, too many rows": _long("a.txt", _IORI, "1 2 3 4\n", "--problem", "loading"),
    "Iori, a billion items": _small(
        "a.txt",
        f"{_IORI}0 0 0 0\n1 1 1 1\n{_ITEMS}1 {BILLION} 1 1\n",
        *("--problem", "loading"),
        words="do not match the number of items",
    ),
    "Solomon with items, too many rows": _long(
        "a.csv", "", "1,2,3,0,4,0,99,1,1\n", "--problem", "loading"
    ),
    "Foodmart, a billion products": _small(
        "a",
        f"1\nnumProducts product quantity\n{BILLION - 1} 7 1\n",
        *(*_FLOOR, "--set", "problem.aisles=2"),
        words="announces 999999999 products",
    ),
    "Foodmart, too many vertices": Bomb(
        {
            "a": lambda _: "order,sku,qty\n1,1,1\n",
            "b": lambda rows: "arcs_distances\n" + "1 0\n" * rows,
        },
        ("--problem", "picking", "--set", "problem.layout=b"),
    ),
    "A billion aisles": _small(
        "a.csv", "", *_FLOOR, "--set", f"problem.aisles={BILLION}", words="or equal to 200"
    ),
    "A customer table, too many rows": _long("a.csv", _SHOPS, "b,1,1,1\n", *_CVRP),
    "A table of a billion items": _small(
        "a.csv",
        f"id,width,length,quantity\na,1,1,{BILLION}\n",
        *("--problem", "loading"),
        words="above 100000",
    ),
    "A table on one line": _long("a.csv", "", "b,1,1,1,", *_CVRP),
    "Distances of 20,000 places, nearly all missing": Bomb(
        {
            "a.csv": lambda _: _SHOPS,
            "b.csv": lambda _: "from,to,km\n" + "".join(f"{n},{n}b,1\n" for n in _ids(10_000)),
        },
        (*_CVRP, "--set", "problem.distances=b.csv"),
    ),
    "Clautiaux, a billion copies": _small(
        "a.json",
        f'{{"Objects": [0], "Items": [{{"Length": 1, "Height": 1, "Demand": {BILLION}}}]}}',
        *("--problem", "packing"),
        words="more than 2,000 items",
    ),
    "A week of a billion days": _small(
        "week.csv", f"days\n{BILLION}\n", "--problem", "timber", words="above 14"
    ),
    "A duty of a billion minutes": _small(
        "a.json",
        "",
        "--problem",
        "timber",
        "--set",
        f"problem.longest_duty={BILLION}",
        words="10000",
    ),
    "A week of 100,000 forests": _small(
        "a.json",
        '{"sets": {"forests": ["' + '", "'.join(_ids(100_000)) + '"]}}',
        *("--problem", "timber"),
    ),
    "JSON, too many values": _long(
        "a.json", '{"items": [', "[[[[]]]]," * 3, "--problem", "packing", tail="0]}"
    ),
    "JSON, deeply nested": _small("a.json", '{"a":' * 100_000, "--problem", "timber"),
    "YAML aliases in a config": _config(f"{{{_ALIASES}}}"),
    "YAML aliases in `--set`": _set(f"problem.depot={{{_ALIASES}}}"),
    "YAML aliases of a long text": _config(f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 100}]"),
    "YAML, deeply nested": _config("a: " + "[" * 100_000),
    "YAML, too many values": _config(f"a: [{'1, ' * 100_000}]"),
    "A key of 10,000 levels in `--set`": _set("a." * 10_000 + "a=1"),
    "`.xlsx` that unpacks to 4 GB": Bomb({"a.xlsx": _gigabytes}, _CVRP),
    "`.xlsx` with a value in its last cell": _workbook(
        "xlsx", {"xl/worksheets/sheet1.xml": '<sheetData><c r="XFD1048576"><v>1</v></c>'}
    ),
    "`.xlsx` that repeats a text to 3 GB": _workbook("xlsx", _SHARED),
    "`.xlsb` with a value in its last cell": _workbook(
        "xlsb", {"xl/worksheets/sheet1.bin": _FAR_BINARY}
    ),
    "`.xls` with a value in its last cell": Bomb({"a.xls": lambda _: _OLD_EXCEL}, _CVRP),
    "`.ods` that repeats a cell a billion times": _ods(1_000_000, "x"),
    "`.ods` that repeats a space to 1 TB": _ods(1, f'<text:s text:c="{BILLION}"/>'),
}
