"""Follows a case file's statements, and refuses by line any whose effect it cannot tell."""

import re

import numpy as np

from tscopf.formats.matpower import matrices
from tscopf.formats.matpower.columns import CONSTANTS, INDEX_FUNCTIONS
from tscopf.formats.matpower.cursor import STRING, Cursor
from tscopf.formats.matpower.expressions import NAME, Expressions, Variable
from tscopf.interfaces.errors import InputError

TABLES = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline")

_HEADER = re.compile(
    r"function\b[ \t]*+(?:(\w++|\[[^]\n]*+\])[ \t]*+=)?[ \t]*+\w++ *+(\([^)]*+\))?"
)
_BETWEEN_STATEMENTS = re.compile(r"(?:[;,\s]++|[%#].*+)++")
_STATEMENT_END = re.compile(r"[;,\n]")
_TEXT_START = re.compile(r"""['"{]""")
_EMPTY_STRUCT = re.compile(r"= *(struct(\(\))?|\[\])")
_OPENS_BLOCK = ("if", "for", "parfor", "while", "switch", "try")
_CLOSES_BLOCK = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction")


class Script:
    """What a file leaves in its variables."""

    def __init__(self, text: str, file: str) -> None:
        self.cursor = Cursor(text, file)
        self.variables: dict[str, Variable] = {}
        self.texts: dict[str, list[str]] = {}  # the strings in whatever is not worked out
        self.expressions = Expressions(self.cursor, self.variables)
        self._open_ifs: list[int] = []
        self.cursor.take(_BETWEEN_STATEMENTS)
        header = _HEADER.fullmatch(self.cursor.take(_HEADER))
        outputs = re.findall(r"\w+", header[1] or "") if header else []
        # Version 1 returns each table by itself, and version 2 one struct.
        self.prefix = "" if len(outputs) > 1 else f"{outputs[0] if outputs else 'mpc'}."
        with np.errstate(all="ignore"):
            self._run()

    def _run(self) -> None:
        cursor, going = self.cursor, True
        while going:
            cursor.take(_BETWEEN_STATEMENTS)
            if cursor.exhausted:
                if self._open_ifs:
                    raise cursor.error("this 'if' has no 'end'", self._open_ifs[-1])
                return
            try:
                going = self._statement(cursor.after_blanks())
            except RecursionError:
                raise cursor.error("the brackets are nested too deeply") from None
            except InputError:
                raise
            except ValueError as error:
                raise cursor.error(str(error)) from None

    def _statement(self, start: int) -> bool:
        """Whether the case's function goes on after it."""
        cursor = self.cursor
        word = cursor.take("[") or cursor.expect(NAME)
        if word in ("return", "function") or (word in _CLOSES_BLOCK and not self._open_ifs):
            return False
        if word == "if":
            self._open_ifs.append(start)
            self._enter_if()
            return True
        if word in ("else", "elseif") and self._open_ifs:
            self._skip_to(_CLOSES_BLOCK)
            self._open_ifs.pop()
        elif word in _CLOSES_BLOCK:
            self._open_ifs.pop()
        elif word == "define_constants":
            self._define(CONSTANTS, start)
        elif word == "[":
            self._unpack_columns(start)
        else:
            self._assign(word, start)
        if not cursor.exhausted:
            cursor.expect(_STATEMENT_END)
        return True

    def _enter_if(self) -> None:
        word = "elseif"
        while word == "elseif":
            condition = self.expressions.value()
            if condition.size and condition.all():
                return
            word = self._skip_to(("else", "elseif", *_CLOSES_BLOCK))
        if word != "else":
            self._open_ifs.pop()

    def _skip_to(self, words: tuple[str, ...]) -> str:
        depth = 0
        for piece in self.cursor.outside_brackets():
            if not depth and piece[0] in words:
                self.cursor.at = piece.end()
                return piece[0]
            depth += (piece[0] in _OPENS_BLOCK) - (piece[0] in _CLOSES_BLOCK)
        raise self.cursor.error("this 'if' has no 'end'", self._open_ifs[-1])

    def _unpack_columns(self, start: int) -> None:
        cursor, names = self.cursor, []
        while not cursor.take("]"):
            names.append(cursor.take("~") or cursor.expect(NAME))
            cursor.take(",")
        cursor.expect("=")
        returned = INDEX_FUNCTIONS.get(cursor.take(NAME), "").split()
        if len(names) > len(returned):
            cursor.at = start
            raise cursor.unexpected()
        cursor.take("()")
        self._define({a: CONSTANTS[b] for a, b in zip(names, returned, strict=False)}, start)

    def _define(self, numbers: dict[str, int], start: int) -> None:
        for name, number in numbers.items():
            self.variables[name] = Variable(matrices.scalar(number), start, [None])

    def _assign(self, name: str, start: int) -> None:
        cursor = self.cursor
        needed = name in (self.prefix + table for table in TABLES)
        if self.prefix and name.startswith(self.prefix) and not needed:
            self._pass_over(name)
        elif name in self.variables and cursor.take("("):
            self._assign_part(name, start)
        elif f"{name}." == self.prefix or not cursor.take("="):
            if self.variables or not cursor.take(_EMPTY_STRUCT):
                cursor.at = start
                raise cursor.unexpected()
        elif not needed and _TEXT_START.match(cursor.text, cursor.after_blanks()):
            self._pass_over(name)
        else:
            self._assign_whole(name, start)

    def _assign_whole(self, name: str, start: int) -> None:
        cursor, before = self.cursor, self.cursor.at
        if cursor.take("["):
            values, rows_at = self.expressions.table()
            if cursor.exhausted or _STATEMENT_END.match(cursor.text, cursor.after_blanks()):
                self.variables[name] = Variable(values, start, rows_at)
                return
        cursor.at = before
        values = self.expressions.value()
        self.expressions.spend(len(values))
        self.variables[name] = Variable(values, start, [None] * len(values))

    def _assign_part(self, name: str, start: int) -> None:
        old = self.variables[name]
        rows, columns = self.expressions.indices(old.values)
        self.cursor.expect("=")
        height, width = matrices.reach(old.values, rows, columns)
        self.expressions.spend(height * max(width, 1) / 20 + height * width - old.values.size)
        if not self.cursor.take("[]"):
            values = matrices.assigned(old.values, rows, columns, self.expressions.value())
            rows_at = old.rows_at + [None] * (height - len(old.rows_at))
        elif (height, width) == old.values.shape and len(set(columns)) == width:
            kept = np.delete(np.arange(height), rows)
            values, rows_at = old.values[kept], [old.rows_at[k] for k in kept]
        else:
            raise ValueError("only whole rows that exist can be deleted")
        self.variables[name] = Variable(values, start, rows_at)

    def _pass_over(self, name: str) -> None:
        cursor = self.cursor
        ends = (p.start() for p in cursor.outside_brackets() if _STATEMENT_END.fullmatch(p[0]))
        end = next(ends, len(cursor.text))
        strings = STRING.findall(re.sub(r"(?m)^[ \t]*%.*", "", cursor.text[cursor.at : end]))
        self.texts[name] = [text[1:-1].replace("''", "'").strip() for text in strings]
        self.variables.pop(name, None)
        cursor.at = end
