"""Tables as files. Users' text stays text, even in a spreadsheet."""

import io
import re

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _defused(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = frame.rename(columns=_defused)
    for name in safe.columns:
        if safe[name].dtype.kind == "O":
            safe[name] = safe[name].map(_defused)
    text = str(safe.to_csv(index=False, lineterminator="\r\n"))
    # Without a byte order mark, Excel reads UTF-8 in the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def parquet_bytes(frame: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.to_parquet(buffer, index=False)
    return buffer.getvalue()


def file_stem(name: str) -> str:
    """A name that is safe as a file's, on any system, and inside \\input."""
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60].strip("-")
    return (
        f"irsdm-{stem}".strip("-") if re.fullmatch(r"|con|prn|aux|nul|com\d|lpt\d", stem) else stem
    )
