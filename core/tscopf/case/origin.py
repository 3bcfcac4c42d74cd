"""Finds the line of a study file that set a key."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tscopf.interfaces.errors import InputError, Place
from tscopf.interfaces.plugin import OptionError

Key = tuple[str | int, ...]
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.\-\"' ]+?)\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([\w.\-\"' ]+?)\s*=")


@dataclass(frozen=True)
class Origin:
    file: str | None = None
    text: str = ""
    overridden: tuple[Key, ...] = ()

    def place(self, *key: str | int) -> Place | None:
        for changed in self.overridden:
            if key[: len(changed)] == changed or changed[: len(key)] == key:
                return Place(f"setting {'.'.join(map(str, changed))}")
        return Place(self.file, self._line(key)) if self.file else None

    @contextmanager
    def blame(self, *key: str | int) -> Iterator[None]:
        """Gives this key's place to an InputError that has none."""
        try:
            yield
        except InputError as error:
            if error.place:
                raise
            within = (error.option,) if isinstance(error, OptionError) else ()
            raise InputError(error.cause, self.place(*key, *within)) from None

    def _line(self, key: Key) -> int | None:
        """The line that spells out the longest beginning of the key."""
        best, longest = None, 0
        for number, path in self._paths():
            shared = min(len(path), len(key))
            if path[:shared] == key[:shared] and shared > longest:
                best, longest = number, shared
        return best

    def _paths(self) -> Iterator[tuple[int, Key]]:
        table: Key = ()
        array: Key = ()
        seen: Counter[Key] = Counter()
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = ()
                for depth, name in enumerate(names := _names(header[2]), 1):
                    table += (name,)
                    seen[table] += header[1] == "[[" and depth == len(names)
                    table += (seen[table] - 1,) if seen[table] else ()
                yield number, table
            elif assignment := _ASSIGNMENT.match(line):
                array = (*table, *_names(assignment[1]))
                seen[array] = line.count("{") if "[" in line else 0
                yield number, array
            elif line.lstrip().startswith("{"):
                yield number, (*array, seen[array])
                seen[array] += 1


def _names(dotted: str) -> list[str]:
    return [part.strip(" \"'") for part in dotted.split(".")]
