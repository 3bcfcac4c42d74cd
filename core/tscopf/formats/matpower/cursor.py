"""A position in MATLAB text, and the ways to move it on."""

import re
from bisect import bisect_right
from collections.abc import Iterator

from tscopf.formats.fields import shown
from tscopf.interfaces.errors import InputError, Place

# Straight after a value, a quote is a transpose.
STRING = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\"""")
BLANKS = re.compile(r"(?:[^\S\n]++|\.\.\..*+\n?|[%#].*+)*+")
_PIECE = re.compile(rf"{STRING.pattern}|[%#].*|\.\.\..*\n?|[][(){{}};,\n]|[A-Za-z_][\w.]*")
_BLOCK_COMMENT = re.compile(r"[^\S\n]*[%#]([{}])\s*")


class Cursor:
    def __init__(self, text: str, file: str) -> None:
        self.text = _without_block_comments(text)
        self.file = file
        self.at = 0
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", self.text))]

    def place(self, at: int) -> Place:
        return Place(self.file, self.line(min(at, len(self.text) - 1)) or 1)

    def line(self, at: int) -> int:
        return bisect_right(self._line_starts, at)

    def column(self, at: int) -> int:
        return at - self._line_starts[self.line(at) - 1]

    def error(self, cause: str, at: int | None = None) -> InputError:
        return InputError(cause, self.place(self.at if at is None else at))

    def unexpected(self) -> InputError:
        rest = self.text[self.at : self.at + 60].strip(" \t").partition("\n")[0]
        what = shown(rest) if rest else "the end of the line"
        return self.error(f"{what} is not understood here; {ADVICE}")

    def take(self, pattern: re.Pattern[str] | str) -> str:
        """Move past blanks and the pattern, and return its text; or stay, and return nothing."""
        start = self.after_blanks()
        if isinstance(pattern, str):
            found = pattern if self.text.startswith(pattern, start) else ""
        else:
            found = match[0] if (match := pattern.match(self.text, start)) else ""
        if found:
            self.at = start + len(found)
        return found

    def expect(self, pattern: re.Pattern[str] | str) -> str:
        if not (found := self.take(pattern)):
            raise self.unexpected()
        return found

    def after_blanks(self) -> int:
        match = BLANKS.match(self.text, self.at)
        return match.end() if match else self.at

    @property
    def exhausted(self) -> bool:
        return self.after_blanks() == len(self.text)

    def outside_brackets(self) -> Iterator[re.Match[str]]:
        """The words and punctuation from here on that no bracket encloses."""
        opened: list[int] = []
        for piece in _PIECE.finditer(self.text, self.at):
            if piece[0] in "([{":
                opened.append(piece.start())
            elif not opened:
                yield piece
            elif piece[0] in ")]}":
                opened.pop()
        if opened:
            raise self.error(NOT_CLOSED, opened[0])


NOT_CLOSED = "this bracket is never closed, so the file seems cut short"
ADVICE = "the file is read, never run, so save the case as plain tables with MATPOWER's savecase"


def _without_block_comments(text: str) -> str:
    if "%{" not in text and "#{" not in text:
        return text
    lines, depth = text.split("\n"), 0
    for k, line in enumerate(lines):
        mark = match[1] if (match := _BLOCK_COMMENT.fullmatch(line)) else ""
        depth += mark == "{"
        if depth:
            lines[k] = "%"
            depth -= mark == "}"
    return "\n".join(lines)
