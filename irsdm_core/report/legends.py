"""Legends that stay short: a scheme, a setting and a field's name are each said once."""

from collections.abc import Sequence

from irsdm_core.report.chart import Chart
from irsdm_core.report.shapes import INK, WIDTH_IN, Drawing, Entry, Pen, text_width, wrapped

SAMPLE_PT, GAP_PT = 20, 7  # a line's sample with its space, and the gap between columns
_MANY = 5
_WIDER_IN_TEX = 1.1  # it takes signs such as < and ≤ from a wider font


def curve_entries(chart: Chart, pens: Sequence[Pen]) -> list[list[Entry]]:
    """Groups of entries. Each group starts a row."""
    drawn = [(s, pen) for s, pen in zip(chart.series, pens, strict=True) if s.rows["y"].count()]
    if chart.is_factored:
        schemes = {s.scheme: Entry(s.scheme_title, pen._replace(marker=None)) for s, pen in drawn}
        settings = {s.setting: Entry(s.setting, Pen(INK, None, pen.marker)) for s, pen in drawn}
        return [list(schemes.values()), _under_a_heading(list(settings.values()))]
    entries = [Entry(series.style.title, pen._replace(size=1.0)) for series, pen in drawn]
    return [_under_a_heading(entries) if len(entries) >= _MANY else entries]


def _under_a_heading(entries: list[Entry]) -> list[Entry]:
    """`Power = 0 dBm` and `Power = 10 dBm` become `Power:`, `0 dBm` and `10 dBm`."""
    parts = [entry.text.rpartition(" = ") for entry in entries]
    heading = parts[0][0] if parts else ""
    if len(heading) < 3 or any(part[0] != heading for part in parts):
        return entries
    values = [Entry(part[2], entry.pen) for part, entry in zip(parts, entries, strict=True)]
    return [Entry(f"{heading}:"), *values]


def legend_rows(drawing: Drawing) -> list[list[Entry]]:
    """The legend for paper, in rows of equal length. Text that is too wide runs on below."""
    room = 72 * WIDTH_IN[drawing.columns] - 14
    is_inside = drawing.legend_place not in ("above", "below")
    room -= 50 * is_inside
    count = sum(map(len, drawing.legend))
    for columns in range(min(count, 1 + count // 7 if is_inside else 8), 1, -1):
        rows = _in_rows(drawing.legend, columns)
        widths = (max(text_width(e.text) for e in column) for column in zip(*rows, strict=True))
        is_tight = len(_in_rows(drawing.legend, columns - 1)) > len(rows)
        if is_tight and sum(widths) + columns * (SAMPLE_PT + GAP_PT) - GAP_PT <= room:
            return rows
    return [
        [Entry(line, None if at else entry.pen)]
        for group in drawing.legend
        for entry in group
        for at, line in enumerate(wrapped(entry.text, (room - SAMPLE_PT) / _WIDER_IN_TEX))
    ]


def _in_rows(groups: list[list[Entry]], columns: int) -> list[list[Entry]]:
    rows = [group[at : at + columns] for group in groups for at in range(0, len(group), columns)]
    return [row + [Entry("")] * (columns - len(row)) for row in rows]
