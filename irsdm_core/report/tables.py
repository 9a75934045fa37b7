"""Tables as files. Users' text stays text, even in a spreadsheet."""

import hashlib
import io
import re
import unicodedata

import pandas as pd

WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file's name
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGN = r"(?<![A-Za-z0-9])-(?=\.?\d)"
_TELLING = rf"{_SIGN}|[+<>]|[^ -~×]"
_SPELT = rf"{_SIGN}|[+−\u0300-\u03ff]"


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


def tag(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:6]


def _spelt(found: re.Match[str]) -> str:
    if found[0] in "+-−":
        return " plus " if found[0] == "+" else " minus "
    name = unicodedata.name(found[0], "")
    return f" {name.split()[-1]} " if name.startswith("GREEK") else ""


def file_stem(name: str) -> str:
    """A name that is safe as a file's, on any system, and inside \\input.

    One that would lose more than its case and punctuation ends in a hash of the whole.
    """
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
    is_plain = len(plain) <= 60 and not re.search(_TELLING, name)
    if not is_plain:
        spelt = re.sub(_SPELT, _spelt, unicodedata.normalize("NFKD", name))
        plain = re.sub(r"[^a-z0-9]+", "-", spelt.lower()).strip("-")[:60].strip("-")
    if not plain or WINDOWS_DEVICE.fullmatch(plain):
        plain = f"irsdm-{plain}".strip("-")
    return plain if is_plain else f"{plain}-{tag(name)}"
