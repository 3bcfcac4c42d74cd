"""Gathers what a reader has to say, so that each warning stands once."""

from collections import defaultdict

from tscopf.interfaces.errors import some_of


class Notes:
    def __init__(self) -> None:
        self._concerned: dict[str, list[object]] = defaultdict(list)

    def add(self, note: str, *concerned: object) -> None:
        self._concerned[note] += concerned

    def warnings(self) -> list[str]:
        return [
            f"{note} ({len(names)}): {some_of(names)}"
            for note, names in self._concerned.items()
            if names
        ]
