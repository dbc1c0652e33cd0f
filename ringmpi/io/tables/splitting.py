"""From the lines of a text table to rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from ringmpi.errors import InputError

SPACES = " "  # any white space
WIDE_GAPS = "  "  # two spaces or more, so that cells may hold single ones
DELIMITERS = ("\t", ";", "|", ",", SPACES, WIDE_GAPS)

_RULE_OR_SPACE = ' \t\r\n\x0c\xa0\ufeff,;|"-=_+:`'
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def split(line: str, delimiter: str, following: Iterator[str] | None = None) -> list[str]:
    """The cells of a line. A quoted cell may go on into the `following` lines."""
    if delimiter == WIDE_GAPS:
        return re.split(r"\s{2,}|\t", re.sub(r"\s#\s.*", "", line).strip())
    if delimiter == SPACES:
        if '"' not in line and "#" not in line:
            return line.split()
        cells = _QUOTED_OR_BARE.findall(line)
        end = next((n for n, (_, bare) in enumerate(cells) if bare.startswith("#")), len(cells))
        return [bare or quoted.replace('""', '"') for quoted, bare in cells[:end]]
    if '"' not in line:
        return line.rstrip("\r\n").split(delimiter)
    lines = chain([line], following or (), [_END])
    cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    if cells[-1].endswith(_END):
        if following:
            raise csv.Error("a quotation mark is never closed")
        cells[-1] = cells[-1].removesuffix(_END)
    return cells


_END = "\ufffe"  # no text holds this, so a cell that ends in it has run off the end of the file


def is_blank(line: str) -> bool:
    """Whether a line holds nothing but delimiters, or is a rule under a header."""
    return not line.strip(_RULE_OR_SPACE)


def rows(lines: Iterator[str], delimiter: str, skipped: int) -> Iterator[tuple[int, list[str] | str]]:
    """The line number and cells of each row after `skipped` lines. A comment comes as its text."""
    marks = ("#", "%", "!", "//") if delimiter in (SPACES, WIDE_GAPS) else ("#", "% ", "! ", "// ")
    number = skipped

    def counted() -> Iterator[str]:
        nonlocal number
        for line in lines:
            number += 1
            yield line

    following = counted()
    for line in following:
        start = number
        if not line[0].isalnum():
            if is_blank(line):
                continue
            if line.lstrip(" \ufeff" if delimiter == "\t" else " \t\ufeff").startswith(marks):
                yield start, line
                continue
        try:
            cells = split(line, delimiter, following)
        except csv.Error as error:
            raise InputError(f"line {start}: {error}; look for a stray quotation mark") from None
        if line.startswith('"#') and not any(cells[1:]):  # a comment that a spreadsheet has saved
            continue
        yield start, cells
