"""Works out the arithmetic that case files use, as it is read."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tscopf.formats.matpower import matrices
from tscopf.formats.matpower.cursor import ADVICE, NOT_CLOSED, Cursor
from tscopf.formats.matpower.matrices import Matrix, Positions, scalar

NAME = re.compile(r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*")
_NUMBER = re.compile(r"(?:\d++(?:\.(?![*/^.])\d*+)?|\.\d++)(?:[eEdD][+-]?\d++)?(?!\w|\.\d)", re.A)
_PLAIN_ROW = re.compile(r"([-+\d.eE \t]++)(?:;|(?=[\n%\]]))", re.A)
_ROW_ENDS = re.compile(r"(?:[;\s]++|[%#].*+)++")
_WORD = re.compile(r"[^\s;]+")
_UNARY = re.compile(r"[-+~]")
_POWER = re.compile(r"\.?\^")
# From the loosest to the tightest.
_BINARY = [re.compile(p) for p in (r"\|", "&", "[=~]=|[<>]=?", ":", "[-+]", r"\.?[*/]")]
_SIGN_OF_NEXT_CELL = re.compile(r"\s+[-+]\S")
_NAMED_NUMBERS = {"pi": math.pi, "true": 1, "false": 0}
_NAMED_NUMBERS |= dict.fromkeys(("Inf", "inf"), math.inf) | dict.fromkeys(("NaN", "nan"), math.nan)
# How many numbers a file may compute, so that its cost stays in proportion to its size.
_NUMBERS_PER_CHARACTER, _SPARE_NUMBERS = 20, 1_000_000


@dataclass(frozen=True)
class Variable:
    values: Matrix
    set_at: int  # where its last statement starts
    rows_at: list[int | None]  # where each row is spelt out, if it is


class Expressions:
    def __init__(self, cursor: Cursor, variables: Mapping[str, Variable]) -> None:
        self.cursor = cursor
        self.variables = variables
        self._budget = _NUMBERS_PER_CHARACTER * len(cursor.text) + _SPARE_NUMBERS
        self._ends: list[int] = []  # what `end` means in each index that is open

    def spend(self, numbers: float) -> None:
        if not numbers <= self._budget:
            raise ValueError("the statements compute far more numbers than the file holds")
        self._budget -= int(numbers)

    def value(self, level: int = 0, *, in_row: bool = False) -> Matrix:
        if level == len(_BINARY):
            return self._signed(in_row)
        cursor = self.cursor
        left = self.value(level + 1, in_row=in_row)
        while not (in_row and _SIGN_OF_NEXT_CELL.match(cursor.text, cursor.at)) and (
            operator := cursor.take(_BINARY[level])
        ):
            right = self.value(level + 1, in_row=in_row)
            if operator == ":":
                return self._range(left, right)
            self.spend(max(left.size, right.size))
            left = matrices.combine(operator, left, right)
        return left

    def table(self) -> tuple[Matrix, list[int | None]]:
        """What follows an opening square bracket, and where each of its rows starts."""
        cursor, opened = self.cursor, self.cursor.at - 1
        rows: list[list[float]] = []
        starts: list[int | None] = []
        while True:
            cursor.take(_ROW_ENDS)
            if cursor.take("]"):
                return np.array(rows, dtype=float) if rows else np.zeros((0, 0)), starts
            if cursor.exhausted:
                raise cursor.error(NOT_CLOSED, opened)
            start = cursor.at
            more = self._plain_row() or self._computed_rows()
            if rows and more and len(more[0]) != len(rows[0]):
                cause = f"this row has {len(more[0])} values, and the first has {len(rows[0])}"
                raise cursor.error(cause, start)
            rows += more
            starts += [start] if len(more) == 1 else [None] * len(more)

    def spans(self, row_at: int) -> list[tuple[int, int]]:
        """Where each value of a row starts and ends; nothing if a cell stands for several."""
        self.cursor.at = row_at
        if self._plain_row():
            words = _WORD.finditer(self.cursor.text, row_at, self.cursor.at)
            return [word.span() for word in words]
        cells = self._cells()
        return [cell[1:] for cell in cells] if all(cell[0].size == 1 for cell in cells) else []

    def indices(self, matrix: Matrix) -> tuple[Positions, Positions]:
        """What follows an opening round bracket: rows and columns."""
        found = []
        for size, closing in zip(matrix.shape, ",)", strict=True):
            self._ends.append(size)
            whole = self.cursor.take(":")
            found.append(np.arange(size) if whole else matrices.positions(self.value()))
            self._ends.pop()
            self.cursor.expect(closing)
        self.spend((len(found[0]) + 1) * (len(found[1]) + 1))
        return found[0], found[1]

    def _cells(self) -> list[tuple[Matrix, int, int]]:
        """The cells up to the end of a row, each with where it starts and ends."""
        cursor, cells = self.cursor, []
        while cursor.text[(start := cursor.after_blanks()) : start + 1] not in ";\n]":
            cells.append((self.value(in_row=True), start, cursor.at))
            if not cursor.take(",") and cursor.text[cursor.at : cursor.at + 1].isalnum():
                raise cursor.unexpected()
        return cells

    def _plain_row(self) -> list[list[float]]:
        """The quick way through nearly every row."""
        if not (match := _PLAIN_ROW.match(self.cursor.text, self.cursor.at)):
            return []
        try:
            row = list(map(float, match[1].split()))
        except ValueError:
            return []
        self.cursor.at = match.end()
        return [row]

    def _computed_rows(self) -> list[list[float]]:
        blocks = [cell for cell, _, _ in self._cells() if cell.size]
        if len({len(block) for block in blocks}) > 1:
            raise ValueError("the parts of this row differ in height")
        self.spend(sum(block.size for block in blocks))
        return np.hstack(blocks).tolist() if blocks else []

    def _range(self, first: Matrix, last: Matrix) -> Matrix:
        if first.size != 1 or last.size != 1:
            raise ValueError("a range runs between two single numbers")
        self.spend(abs(last.item() - first.item()))
        return first + np.arange(math.floor(last.item() - first.item()) + 1.0)[None, :]

    def _signed(self, in_row: bool, *, exponent: bool = False) -> Matrix:
        if sign := self.cursor.take(_UNARY):
            operand = self._signed(in_row, exponent=exponent)
            self.spend(operand.size)
            return matrices.combine("==" if sign == "~" else sign, scalar(0), operand)
        value = self._operand(in_row)
        while not exponent and (operator := self.cursor.take(_POWER)):
            value = matrices.combine(operator, value, self._signed(in_row, exponent=True))
            self.spend(value.size)
        return value

    def _operand(self, in_row: bool) -> Matrix:
        cursor = self.cursor
        if number := cursor.take(_NUMBER):
            value = scalar(float(number.lower().replace("d", "e")))
        elif cursor.take("["):
            value = self.table()[0]
        elif cursor.take("("):
            value = self.value()
            cursor.expect(")")
        else:
            name = cursor.expect(NAME)
            called = (not in_row or cursor.text.startswith("(", cursor.at)) and cursor.take("(")
            value = self._call(name) if called else self._named(name)
        if cursor.text.startswith("'", cursor.at):
            cursor.at += 1
            return value.T
        return value

    def _named(self, name: str) -> Matrix:
        if name in self.variables:
            return self.variables[name].values
        if name == "end" and self._ends:
            return scalar(self._ends[-1])
        if name in _NAMED_NUMBERS:
            return scalar(_NAMED_NUMBERS[name])
        raise ValueError(f"'{name[:40]}' is not known here; {ADVICE}")

    def _call(self, name: str) -> Matrix:
        if name in matrices.FUNCTIONS and name not in self.variables:
            argument = self.value()
            self.cursor.expect(")")
            self.spend(argument.size)
            return matrices.FUNCTIONS[name](argument.astype(float))
        matrix = self._named(name)
        rows, columns = self.indices(matrix)
        if matrices.reach(matrix, rows, columns) != matrix.shape:
            raise ValueError(f"an index is past the end of {name}")
        return matrix[np.ix_(rows, columns)]
