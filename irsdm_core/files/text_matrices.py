"""One matrix as text: what writematrix, savetxt, pandas and spreadsheets write."""

import csv
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.files.complex_parts import MAGNITUDE_WORDS, PHASE_WORDS, polar_variable
from irsdm_core.files.text import decode
from irsdm_core.files.variables import FileSource, Variable, open_source
from irsdm_core.model.arrays import Array

MAX_BYTES = 20_000_000
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "\u202f": " ", "\u200b": "", "\ufeff": ""})
_SPELLINGS |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_MISSING = re.compile(r"n/?a|null|none|missing", re.I)
_COMMENT = re.compile(r"""(?:^["']?|\s)(?:#(?![A-Z/]+[!?0]|N/A)|%|//)""")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) ?([+-]) {1,3}(?=[\d.,]+(?:[eE][+-]?\d+)?[ij])")
_REAL = re.compile(r"(?<![a-z])(re|real)(?![a-z])|^real", re.I)
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary)(?![a-z])|^imag", re.I)
_MAGNITUDE = re.compile(rf"(?<![a-z])({MAGNITUDE_WORDS})(?![a-z])", re.I)
_PHASE = re.compile(rf"(?<![a-z])({PHASE_WORDS})(?![a-z])", re.I)
_FREQUENCY = re.compile(r"freq|(?<![a-z])[kmg]?hz(?![a-z])", re.I)
_COUNTER = re.compile(r"|unnamed: 0|index|idx|id|no\.?|row|element|antenna|draw", re.I)

Row = tuple[int, list[str]]  # the line's number, and its cells


class _Table(NamedTuple):
    rows: list[Row]
    header: list[str]
    doubt: str = ""


def read_text(source: FileSource, file_name: str) -> str:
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
    return text


def in_text(source: FileSource, file_name: str) -> Iterator[Variable]:
    text = read_text(source, file_name)
    if re.search(r"^# type: ", text, re.M):
        raise InputError(f"{file_name} is in Octave's own text format. In Octave, save with -v7.")
    if re.search(r"^#\s*[kMG]?Hz\s+[SYZ]\s+(RI|MA|DB)\b", text, re.M | re.I):
        raise InputError(f"{file_name} is a Touchstone file. End its name in .s2p, for two ports.")
    table = _body(*_rows(text))
    yield _by_header(_matrix(table.rows, file_name), table, file_name)


def two_columns(source: FileSource, file_name: str) -> Array:
    """A table of x and y, in which a first column of counts or frequencies is no label."""
    rows, header = _rows(read_text(source, file_name))
    table = _body(rows, header, least_columns=2)
    if rows and rows[0][1] == ["0", "1"] and table.rows[0] != rows[0]:
        raise InputError(
            f"{file_name}, line {rows[0][0]} may be a point, or pandas' header. Write a point "
            "as 0.0, 1.0, and a header as x, y."
        )
    return _matrix(table.rows, file_name)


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
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))  # a wrong separator gives one cell
    lines, comment = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        content, *remark = _COMMENT.split(line, maxsplit=1)
        content = "nan" if content == '""' else content  # as pandas writes a gap in a lone column
        if content.strip(' \t,;|"') and not re.match(r'"?sep=', content):
            lines.append((number, content.rstrip().removesuffix(";")))
        elif remark and not lines:
            comment = remark[0]
    separator = _separator([line for _, line in lines])
    rows = [(number, cells) for number, line in lines if (cells := _cells(line, separator))]
    return rows, re.findall(r"[^\s,;|]+", comment)


def _is_heading(cells: list[str]) -> bool:
    if all(map(_MISSING.fullmatch, cells)):
        return False
    return all(_number(c) is None and not re.match(r"[-+(.]*\d+[.,]\d|#", c) for c in cells)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(at + first) for at in range(len(cells))] for first in (0, 1))


def _is_whole(cell: str) -> bool:
    return cell.lstrip("-").isdigit()


def _is_pythons(cell: str) -> bool:
    """Python writes every complex number with its j, so a bare count beside them is a label."""
    return cell.rstrip(")").endswith("j")


def _body(rows: list[Row], header: list[str], least_columns: int = 1) -> _Table:
    """Without titles, the header, empty margins, and columns that only label the rows."""
    top = itertools.takewhile(lambda row: row[1] == ["nan"] or _is_heading(row[1]), rows)
    start = max((at for at, (_, cells) in enumerate(top, 1) if cells != ["nan"]), default=0)
    headings = [header, *(cells for _, cells in rows[:start])]
    named = [cells for cells in headings if len(cells) > 1 and any(map(_IMAGINARY.search, cells))]
    header, rows = (named or headings)[-1], rows[start:]
    if not rows:
        return _Table(rows, header)
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in rows)
    header = header if any(header[:margin]) else header[margin:]
    rows = [(number, cells[margin:]) for number, cells in rows]
    table = _Table(rows, header)
    is_headed = least_columns > 1 and start > 0  # so a row of 0 and 1 is no second header
    return _without_index(table if is_headed else _without_numbering(table), least_columns)


def _without_numbering(table: _Table) -> _Table:
    """pandas heads its columns 0, 1, 2 and so on, after any names of its index."""
    (line, top), *below = table.rows
    numbers = list(itertools.dropwhile(lambda cell: _number(cell) is None, top))
    cells = [cell for _, row in below[:20] for cell in row[len(top) - len(numbers) :]]
    if not (cells and numbers and _counts(numbers)):
        return table
    if len(numbers) < len(top):
        is_header = not top[0] or all(_is_whole(row[0]) for _, row in below)
    elif numbers[0] != "0" or not any(map(_number, cells)):
        return table
    elif len(top) > 1:
        is_header = not all(map(_is_whole, cells))
    else:
        is_header = all(map(_is_pythons, cells))
    if is_header:
        labels = len(top) - len(numbers)
        return _Table([(at, row[labels:] or [""]) for at, row in below], numbers)
    if len(numbers) < len(top):
        return table
    return table._replace(doubt=f"line {line} may be numbers, or pandas' header")


def _without_index(table: _Table, least_columns: int) -> _Table:
    rows, header, _ = table
    if min(len(cells) for _, cells in rows) <= least_columns:
        return table
    first = [cells[0] for _, cells in rows]
    last = [cells[-1] for _, cells in rows[:20]]
    title = header[0] if len(header) == len(rows[0][1]) else None
    is_index = all(cell[:1].isalpha() and _number(cell) is None for cell in first)
    if all(map(_is_whole, first)) and not _is_part(title or ""):
        is_alike = title is None or title.rstrip("0123456789") == header[-1].rstrip("0123456789")
        is_index = all(cell.startswith("(") and _is_pythons(cell) for cell in last)
        is_index |= title is not None and _counts(first) and bool(_COUNTER.fullmatch(title))
        if not is_index and _counts(first) and len(rows) > 1 and not all(map(_is_whole, last)):
            is_index = not is_alike
            table = table if is_index else table._replace(doubt="the first column may be an index")
    if not is_index:
        return table
    header = header[1 - len(rows[0][1]) :]
    rest = _Table([(at, cells[1:]) for at, cells in rows], header, table.doubt)
    return _without_index(rest, least_columns)


def _is_part(title: str) -> bool:
    return any(kind.search(title) for kind in (_REAL, _IMAGINARY, _MAGNITUDE, _PHASE))


def _matrix(rows: list[Row], file: str) -> Array:
    if not rows:
        raise InputError(f"{file} is text, but holds no rows of numbers.")
    width, values = len(rows[0][1]), []
    has_points = any("." in cell for _, cells in rows for cell in cells)
    for line, cells in rows:
        if len(cells) != width:
            _numbers(cells, has_points, f"{file}, line {line}")
            raise InputError(
                f"{file}, line {line} has {len(cells)} numbers, but line {rows[0][0]} has {width}. "
                "A text file holds one matrix."
            )
        values.append(_numbers(cells, has_points, f"{file}, line {line}"))
    matrix = np.array(values)
    is_complex = matrix.imag.any() or rows[0][1][0].rstrip(")").endswith(("i", "j"))
    return matrix if is_complex else matrix.real


def _numbers(cells: list[str], has_points: bool, where: str) -> Array:
    """NumPy reads the plain spellings, and `_number` those of MATLAB and of spreadsheets."""
    if not re.search(r"_|[^j]\)|(?<![\d.])j", " ".join(cells)):
        with suppress(ValueError):
            return np.array(cells, complex)
    values = [None if has_points and "," in cell else _number(cell) for cell in cells]
    if None in values:
        at = values.index(None)
        raise InputError(
            f"{where}, column {at + 1}: {shown(cells[at])} is not a number. Write one as 0.5, 1e-3 "
            "or 1+2i, with one kind of decimal mark and no thousands separator. Start a line of "
            "remarks with #."
        )
    return np.array(values)


def _by_header(matrix: Array, table: _Table, file: str) -> Variable:
    """Columns that are headed re and im, or magnitude and phase, are joined."""
    header, doubt = table.header, table.doubt
    if len(header) != matrix.shape[1]:
        if sum(map(_is_part, header)) == len(header) > 1 and matrix.shape[1] % 2:
            doubt = "the header names parts of complex numbers, but a column is missing"
        header = []

    def variable(values: Array) -> Variable:
        name, kind = Path(file).stem, "complex" if np.iscomplexobj(values) else "real"
        return Variable(
            file, name, values.shape, None, lambda: values, kind=kind, is_table=True, doubt=doubt
        )

    if len(header) > 1 and _FREQUENCY.search(header[0]):
        header, matrix = header[1:], matrix[:, 1:]
        doubt = "each row is a frequency, not an antenna or an element" if len(matrix) > 1 else ""
    if np.iscomplexobj(matrix):
        return variable(matrix)
    for kinds in ((_REAL, _IMAGINARY), (_MAGNITUDE, _PHASE)):
        seconds = [at for at, title in enumerate(header) if kinds[1].search(title)]
        firsts = [at for at, title in enumerate(header) if kinds[0].search(title)]
        firsts = [at for at in firsts if at not in seconds]
        if not (firsts and seconds):
            continue
        numbers = [[re.findall(r"\d+", header[at]) for at in part] for part in (firsts, seconds)]
        if not len(header) == 2 * len(firsts) == 2 * len(seconds):
            doubt = "some columns are parts of complex numbers, and others are not"
        elif numbers[0] != numbers[1] and sorted(numbers[0]) == sorted(numbers[1]):
            doubt = "the columns of the two parts are not in the same order"
        elif kinds[0] is _REAL:
            return variable(matrix[:, firsts] + 1j * matrix[:, seconds])
        else:
            parts = variable(matrix[:, firsts]), variable(matrix[:, seconds])
            return polar_variable(*parts, " ".join(header))
    return variable(matrix)
