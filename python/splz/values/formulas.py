"""Text that a spreadsheet would run. splz writes an apostrophe before it in a CSV file."""

import re

#: Apostrophes before a formula count as part of it, so that guarding can be undone.
FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def unguarded(cell: str) -> str:
    """Return the text for which `cell` was written."""
    return cell.removeprefix("'") if FORMULA.match(cell) else cell
