"""TOML and JSON files as editors save them, with errors that name the line."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from irsdm_core.errors import InputError, shown
from irsdm_core.files.ranges import has_decimal_commas
from irsdm_core.files.variables import FileSource, Upload
from irsdm_core.model.scenario.limits import MAX_TEXT_FILE_BYTES
from irsdm_core.model.scenario.units import NUMBER, SUFFIX

# Unicode, then what Windows writes in western Europe, China, Taiwan, Japan and Korea.
_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
    "cp1252", "gb18030", "big5", "cp932", "cp949",
)  # fmt: skip
_COMMA_FIX = "a number has a comma in it. Write decimals with a point, and no thousands separator"

# `carrier_hz = 2.4 GHz` is not TOML, but can mean only one thing.
_BARE_QUANTITY = re.compile(
    rf"^([ \t]*[\w.]+[ \t]*=[ \t]*)({NUMBER} ?{SUFFIX})(?=[ \t]*(#|$))", re.M
)


class _Pairs(list[tuple[str, Any]]):
    """A JSON object that still has its repeated keys."""


def encoding_of(data: bytes) -> str:
    import chardet  # most runs read no file

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
    return found["encoding"] or "utf-8"


def decode(data: bytes) -> str:
    text = data.decode(encoding_of(data), errors="replace")
    # Text pasted from a web page or a PDF has no-break spaces between its words.
    text = re.sub(r'("[^"\n]*")|\xa0', lambda found: found[1] or " ", text)
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


class Document:
    """A parsed file: `values`, with every key in lower case, and `notes` for its author."""

    def __init__(self, path: FileSource) -> None:
        self.path = Path(path.name if isinstance(path, Upload) else path)
        data = path.data if isinstance(path, Upload) else self._read()
        if len(data) > MAX_TEXT_FILE_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_TEXT_FILE_BYTES // 10**6} MB")
        self.text = decode(data)
        if not self.text.strip():
            raise self.error("it is empty")
        try:
            values = self._lowered(self._parse())
        except RecursionError:
            raise self.error("it is nested too deeply") from None
        if not isinstance(values, dict):
            raise self.error("it must hold one object of fields")
        self.values: dict[str, Any] = values
        self.notes = self._encoding_notes(encoding_of(data))

    def _encoding_notes(self, encoding: str) -> list[str]:
        """Only Unicode says what its letters are. Any other encoding is a guess."""
        texts = json.dumps(self.values, ensure_ascii=False, default=str).split('"')
        unsure = [text for text in texts if not text.isascii()]
        if not unsure or (encoding.lower().startswith("utf") and "\ufffd" not in self.text):
            return []
        return [
            f"{self.path.name} is not plain UTF-8, and was read as {encoding}, which gives "
            f"{', '.join(map(shown, unsure[:5]))}. If that is wrong, save the file as UTF-8."
        ]

    def _read(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                return file.read(MAX_TEXT_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"Could not read {self.path}: {error.strerror}.") from None

    def error(self, cause: str, line: int | None = None) -> InputError:
        place = f"{self.path.name}, line {line}" if line else self.path.name
        return InputError(f"{place}: {cause.removesuffix('.')}{'' if cause.endswith('?') else '.'}")

    def lines_of(self, key: str) -> list[int]:
        pattern = rf"""(?:^|[{{,.])[ \t]*["']?[ \t]*{re.escape(key)}[ \t]*["']?\s*[=:]"""
        matches = re.finditer(pattern, self.text, re.IGNORECASE | re.MULTILINE)
        return [self.text.count("\n", 0, match.start()) + 1 for match in matches]

    def _parse(self) -> Any:
        lines = self.text.split("\n")
        for number, line in enumerate(lines, 1):
            # A list such as [0,1, 0,2] would parse, and mean something else.
            if has_decimal_commas(re.sub(r'"[^"]*"|#.*', "", line)):
                raise self.error(_COMMA_FIX, number)
        is_json = self.path.suffix.lower() == ".json" or self.text.lstrip().startswith("{")
        try:
            if is_json:
                return json.loads(self.text, object_pairs_hook=_Pairs)
            return tomllib.loads(_BARE_QUANTITY.sub(r'\1"\2"', self.text))
        except ValueError as error:
            at = re.search(r"line (\d+)", str(error))
            number = int(at[1]) if at else len(self.text.rstrip().split("\n"))
            line = lines[min(number, len(lines)) - 1]
            cause = re.sub(r" \(at .*|: line \d+.*", "", str(error))
            if re.search(r"[=:]\s*[+-]?\d+,\d", line):
                raise self.error(_COMMA_FIX, number) from None
            if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
                key = line.partition("=")[0].strip()
                raise self.error(f"the key {key} is repeated. Keep one", number) from None
            kind = "JSON" if is_json else "TOML"
            raise self.error(f"not valid {kind} ({cause}): {shown(line.strip())}", number) from None

    def _lowered(self, value: Any) -> Any:
        if not isinstance(value, dict | _Pairs):
            return [self._lowered(item) for item in value] if isinstance(value, list) else value
        lowered = {}
        for key, item in value.items() if isinstance(value, dict) else value:
            name = key.strip().lower()
            if name in lowered:
                lines = self.lines_of(name)
                raise self.error(f"the key {name} is repeated. Keep one", max(lines, default=None))
            lowered[name] = self._lowered(item)
        return lowered
