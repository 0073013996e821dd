"""The order and product files of Valle, Beasley and da Cunha's Foodmart instances."""

from pathlib import Path

from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.text import numbered_lines

_CAPTIONS = {"orders": "numproducts product quantity", "products": "id location"}
_MAX_DIGITS = 9


def is_foodmart(text: str, kind: str) -> bool:
    """Whether the text starts with a count and the caption of `orders` or `products`."""
    words, caption = text[:1000].lower().split(), _CAPTIONS[kind].split()
    return words[1 : 1 + len(caption)] == caption


def parse_orders(text: str, path: Path, faults: Faults) -> Rows:
    """One row for each product of each order. An order's id is its number in the file."""
    rows = Rows(Place(str(path)), [], {"order": [], "product": [], "quantity": []})
    for order, (line, numbers) in enumerate(_records(text, rows.file, "orders", faults), 1):
        if not numbers:
            continue
        count, products, quantities = numbers[0], numbers[1::2], numbers[2::2]
        if len(numbers) != 1 + 2 * count or not count:
            fault = f"order {order} announces {count} products, and {len(numbers) - 1} numbers"
            remedy = "Write a count of 1 or more, then each product and its quantity."
            faults.add(rows.file.at(line), f"{fault} follow. {remedy}")
            continue
        rows.lines.extend([line] * count)
        rows.columns["order"] += [str(order)] * count
        rows.columns["product"] += map(str, products)
        rows.columns["quantity"] += quantities
    return rows


def parse_products(text: str, path: Path, faults: Faults) -> Rows:
    """A Foodmart list of products, as rows of product and location."""
    rows = Rows(Place(str(path)), [], {"product": [], "location": []})
    for line, numbers in _records(text, rows.file, "products", faults):
        if len(numbers) == 2:
            rows.lines.append(line)
            rows.columns["product"].append(str(numbers[0]))
            rows.columns["location"].append(str(numbers[1]))
        elif numbers:
            faults.add(rows.file.at(line), "this is not a product and its location. Write both.")
    return rows


def whole_numbers(words: list[str], place: Place, faults: Faults) -> list[int]:
    """A line's whole numbers, or none and a fault."""
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) <= _MAX_DIGITS):
            fault = f"{quoted(word)} is not a whole number of at most {_MAX_DIGITS} digits."
            faults.add(place, f"{fault} Correct it.")
            return []
    return list(map(int, words))


def _records(text: str, file: Place, kind: str, faults: Faults) -> list[tuple[int, list[int]]]:
    lines = [(at, line.split()) for at, line in numbered_lines(text)]
    (first, count), body = lines[0], lines[2:]
    if not body:
        raise faults.fatal(file, f"there are no {kind} below the caption. Add them.")
    if count != [str(len(body))]:
        fault = f"the file announces {quoted(count[0])} {kind}, and has {len(body)}."
        faults.add(file.at(first), f"{fault} Correct the count, or copy the whole file again.")
    return [(line, whole_numbers(words, file.at(line), faults)) for line, words in body]
