"""What the tests of people's exports share."""

import xlsxwriter

from planloop.core.warnings import collecting


def workbook(path, **sheets):
    """Write a workbook with a sheet for each text of comma-separated rows."""
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for row, line in enumerate(text.splitlines()):
                sheet.write_row(row, 0, line.split(","))
    return path


def warned(read, *arguments):
    """What a reader returns, and its warnings."""
    with collecting() as found:
        return read(*arguments), found.sentences()


def demo_warnings(problem_type, folder):
    """The warnings of reading a problem's demo under the demo's keys."""
    demo, prefix = problem_type().write_demo(folder), "problem."
    keys = {k.removeprefix(prefix): v for k, v in demo.overrides.items() if k.startswith(prefix)}
    return warned(problem_type(problem_type.settings_type(**keys)).read_instance, demo.base)[1]
