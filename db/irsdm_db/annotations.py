"""Names, tags and notes that several people, or several databases, may change at once.

Each text has an identity, made of its words and of the texts that it replaced. Merging keeps every
text that neither side has replaced, so it gives one result in any order, however often it is done.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Annotations(NamedTuple):
    name: str = ""
    tags: str = ""
    notes: str = ""

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> "Annotations":
        return cls(*(row.get(name) or "" for name in cls._fields))


def split_tags(text: str | None) -> list[str]:
    return list(dict.fromkeys(filter(None, (tag.strip() for tag in (text or "").split(",")))))


def joined_notes(notes: Iterable[str]) -> str:
    """All of the notes. A paragraph that several have stands once."""
    kept: list[str] = []
    for note in filter(None, notes):
        kept += [paragraph for paragraph in note.split("\n\n") if paragraph not in kept]
    return "\n\n".join(kept)


def _also_named(name: str) -> str:
    return f"Also named: {name}"


def reconciled(seen: Annotations, typed: Annotations, stored: Annotations) -> Annotations:
    """What an editor typed over what they had `seen`, with what others have `stored` since."""
    name = stored.name if typed.name == seen.name else typed.name
    removed = set(split_tags(seen.tags)) - set(split_tags(typed.tags))
    added = [tag for tag in split_tags(typed.tags) if tag not in split_tags(seen.tags)]
    tags = [tag for tag in split_tags(stored.tags) if tag not in removed] + added
    if stored.notes == seen.notes:
        notes = [typed.notes]
    else:
        notes = [stored.notes] if typed.notes == seen.notes else [stored.notes, typed.notes]
    if stored.name not in ("", seen.name, name):
        notes.append(_also_named(stored.name))
    listed = typed.tags if stored.tags == seen.tags else ",".join(tags)
    return Annotations(name, ", ".join(split_tags(listed)), joined_notes(notes))


@dataclass(frozen=True)
class _Versions:
    """One field's texts that stand, by identity, and the identities of those that were replaced."""

    standing: Mapping[str, str] = field(default_factory=dict)
    replaced: Iterable[str] = ()

    @property
    def texts(self) -> list[str]:
        return sorted(filter(None, set(self.standing.values())))

    def written(self, text: str) -> "_Versions":
        identity = hashlib.sha256(json.dumps([text, sorted(self.standing)]).encode()).hexdigest()
        return _Versions({identity[:16]: text}, sorted({*self.replaced, *self.standing}))

    def merged(self, other: "_Versions") -> "_Versions":
        replaced = {*self.replaced, *other.replaced}
        both = {**self.standing, **other.standing}
        return _Versions({k: v for k, v in both.items() if k not in replaced}, sorted(replaced))


@dataclass(frozen=True)
class History:
    """What the `edits` column of a run or an experiment holds."""

    fields: Mapping[str, _Versions]

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> "History":
        """Text that the history does not know, from format 0001 or from SQL, is its latest edit."""
        stored = json.loads(row["edits"] or "{}")
        known = cls({name: _Versions(**stored.get(name, {})) for name in Annotations._fields})
        text = Annotations.of(row)
        # A number that only tells namesakes apart is no renaming.
        if "recipe" in row and re.fullmatch(rf"{re.escape(known.shown.name)} \(\d+\)", text.name):
            text = text._replace(name=known.shown.name)
        return known.edited(text)

    @property
    def shown(self) -> Annotations:
        names, tags, notes = (self.fields[name].texts for name in Annotations._fields)
        return Annotations(
            names[0] if names else "",
            ", ".join(split_tags(",".join(tags))),
            joined_notes([*notes, *map(_also_named, names[1:])]),
        )

    def edited(self, text: Annotations) -> "History":
        shown = self.shown
        changed = {name for name in self.fields if getattr(text, name) != getattr(shown, name)}
        if len(self.fields["name"].texts) > 1 and changed - {"tags"}:
            changed |= {"name", "notes"}  # the notes show the other names
        written = {name: self.fields[name].written(getattr(text, name)) for name in changed}
        return History({**self.fields, **written})

    def merged(self, other: "History") -> "History":
        return History({name: own.merged(other.fields[name]) for name, own in self.fields.items()})

    def columns(self, table_columns: Iterable[str] = Annotations._fields) -> dict[str, str | None]:
        """The values to store: those of name, tags and notes that the table has, and `edits`."""
        used = {name: vars(versions) for name, versions in self.fields.items() if versions.standing}
        shown = {name: text or None for name, text in self.shown._asdict().items()}
        edits = json.dumps(used, sort_keys=True) if used else None
        return {**{name: shown[name] for name in table_columns if name in shown}, "edits": edits}
