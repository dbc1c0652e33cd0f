"""Opening a table of any format."""

from pathlib import Path

from ringmpi.io.tables.astropy_table import AstropyTable
from ringmpi.io.tables.choice import Columns
from ringmpi.io.tables.decoding import decode
from ringmpi.io.tables.text_table import TextTable

Table = TextTable | AstropyTable


def open_table(
    path: Path,
    data: bytes,
    *,
    columns: Columns,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    skip_lines: int,
) -> Table:
    """The table in a file's `data`. Its content tells the format, whatever its name."""
    if data.startswith(b"SIMPLE  ="):
        return AstropyTable(data, "FITS")
    text = decode(data, encoding)
    if text.content.startswith("# %ECSV"):
        return AstropyTable(text.content, "ECSV")
    start = text.content[:8192].lstrip()
    if start.startswith("<") and "VOTABLE" in start:
        return AstropyTable(data, "VOTable")
    return TextTable(path, text, columns, delimiter, decimal, skip_lines)
