"""One matrix as text: what writematrix, savetxt, pandas and spreadsheets write."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.files.text import decode
from irsdm_core.files.variables import FileSource, Variable, open_source
from irsdm_core.model.arrays import Array

MAX_BYTES = 20_000_000
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "\u202f": " ", "\u200b": "", "\ufeff": ""})
_COMMENT = re.compile(r"""(?:^["']?|\s)(?:#(?![A-Z/]+[!?0]|N/A)|%|//)""")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) ?([+-]) {1,3}(?=[\d.,]+(?:[eE][+-]?\d+)?[ij])")
_REAL = re.compile(r"(?<![a-z])(re|real)(?![a-z])|^real", re.I)
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary)(?![a-z])|^imag", re.I)
_POLAR = re.compile(r"(?<![a-z])(abs|mag|magnitude|amplitude|db)(?![a-z])", re.I)
_COUNTER = re.compile(r"|unnamed: 0|index|idx|id|no\.?|row|element|antenna|draw", re.I)

Row = tuple[int, list[str]]  # the line's number, and its cells


def in_text(source: FileSource, file_name: str) -> Iterator[Variable]:
    with open_source(source) as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{file_name} is over the limit of {MAX_BYTES // 10**6} MB for text. "
            "Save it as .mat or .npz."
        )
    text = decode(data).translate(_SPELLINGS)
    if re.search(r"[\0-\x08]", text):
        raise InputError(f"{file_name} is not a MATLAB, NumPy, HDF5 or text file.")
    if re.search(r"^# type: ", text, re.M):
        raise InputError(f"{file_name} is in Octave's own text format. In Octave, save with -v7.")
    matrix = _matrix(text, file_name)
    kind = "complex" if np.iscomplexobj(matrix) else "real"
    name = Path(file_name).stem
    yield Variable(file_name, name, matrix.shape, None, lambda: matrix, kind=kind, is_table=True)


def _number(cell: str) -> complex | None:
    text = cell.strip("'()[] ").lower().replace(",", ".").replace("+-", "-")
    text = re.sub(r" *([+-]) *", r"\1", text) if " " in text and len(text) < 200 else text
    text = re.sub(r"\*?(im|i|j)$", "j", text).replace("d", "e")
    is_accountants = cell.startswith("(") and cell.endswith(")") and not text.endswith("j")
    if "_" not in text and text != "j" and not is_accountants:  # (3.5) may mean -3.5
        with suppress(ValueError):
            return complex(text)
    return None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(_SPACED_SIGN.sub(r"\1", line).split())
    cells = [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str]) -> str:
    """The one that best splits the rows. A comma, which may be a decimal mark, is last."""
    sample = lines[-20:]

    def merit(separator: str) -> tuple[int, bool]:
        rows = [_cells(line, separator) for line in sample]
        whole = sum(all(_number(c) is not None for c in row[len(row) > 1 :] if c) for row in rows)
        splits = any(len(row) > 1 for row in rows)
        return whole, splits and not (separator == " " and any(", " in line for line in sample))

    return max(";\t| ,", key=merit)


def _rows(text: str) -> tuple[list[Row], list[str]]:
    """The rows that hold anything, and the words of the comment above the first."""
    lines, comment = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        content, *remark = _COMMENT.split(line, maxsplit=1)
        if content.strip(' \t,;|"') and not re.match(r'"?sep=', content):
            lines.append((number, content.rstrip().removesuffix(";")))
        elif remark and not lines:
            comment = remark[0]
    separator = _separator([line for _, line in lines])
    rows = [(number, cells) for number, line in lines if (cells := _cells(line, separator))]
    return rows, re.findall(r"[^\s,;|]+", comment)


def _is_heading(cells: list[str]) -> bool:
    return all(_number(c) is None and not re.match(r"[-+(.]*\d+[.,]\d|#", c) for c in cells)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(at + first) for at in range(len(cells))] for first in (0, 1))


def _body(rows: list[Row], header: list[str]) -> tuple[list[Row], list[str]]:
    """Without titles, the header, empty margins, and a column that only labels the rows."""
    start = next((at for at, (_, cells) in enumerate(rows) if not _is_heading(cells)), len(rows))
    headings = [header, *(cells for _, cells in rows[:start])]
    named = [cells for cells in headings if len(cells) > 1 and any(map(_IMAGINARY.search, cells))]
    header, rows = (named or headings)[-1], rows[start:]
    if not rows:
        return rows, header
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in rows)
    header = header if any(header[:margin]) else header[margin:]
    rows = [(number, cells[margin:]) for number, cells in rows]
    top, below = rows[0][1], [cell for _, cells in rows[1:3] for cell in cells]
    # pandas heads its columns 0, 1, 2, ...
    is_numbered = top[0] in ("", "0") and len(top) > 1 and _counts(top[not top[0] :])
    if is_numbered and not all(cell.lstrip("-").isdigit() for cell in below):
        header, rows = top, rows[1:]
    first = [cells[0] for _, cells in rows]
    is_counter = len(header) == len(rows[0][1]) and _COUNTER.fullmatch(header[0]) and _counts(first)
    is_label = all(cell[:1].isalpha() and _number(cell) is None for cell in first)
    if (is_counter or is_label) and all(len(cells) > 1 for _, cells in rows):
        header, rows = header[1 - len(rows[0][1]) :], [(at, cells[1:]) for at, cells in rows]
    return rows, header


def _matrix(text: str, file: str) -> Array:
    rows, header = _body(*_rows(text))
    if not rows:
        raise InputError(f"{file} is text, but holds no rows of numbers.")
    width, values = len(rows[0][1]), []
    has_points = any("." in cell for _, cells in rows for cell in cells)
    for line, cells in rows:
        for column, cell in enumerate(cells, 1):
            if (value := _number(cell)) is None or (has_points and "," in cell):
                raise InputError(
                    f"{file}, line {line}, column {column}: {shown(cell)} is not a number. Write "
                    "one as 0.5, 1e-3 or 1+2i, with one kind of decimal mark and no thousands "
                    "separator. Start a line of remarks with #."
                )
            values.append(value)
        if len(cells) != width:
            raise InputError(
                f"{file}, line {line} has {len(cells)} numbers, but line {rows[0][0]} has {width}. "
                "A text file holds one matrix."
            )
    matrix = np.array(values).reshape(-1, width)
    if matrix.imag.any() or rows[0][1][0].rstrip(")").endswith(("i", "j")):
        return matrix
    return _by_header(matrix.real, header if len(header) == width else [], file)


def _by_header(matrix: Array, header: list[str], file: str) -> Array:
    """Columns that are headed re and im are joined."""
    real = [at for at, name in enumerate(header) if _REAL.search(name)]
    imaginary = [at for at, name in enumerate(header) if _IMAGINARY.search(name)]
    if (
        real
        and len(real) == len(imaginary)
        and sorted(real + imaginary) == list(range(len(header)))
    ):
        return matrix[:, real] + 1j * matrix[:, imaginary]
    if any(map(_POLAR.search, header)) and re.search("phase|angle|arg", " ".join(header), re.I):
        raise InputError(f"{file} holds magnitudes and phases. Save real and imaginary parts.")
    return matrix
