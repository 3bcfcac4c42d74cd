"""Puts pydantic's findings about a study into plain words."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from tscopf.case.origin import Key, Origin
from tscopf.interfaces.errors import InputError, suggestion


def explain(error: ValidationError, schema: type[BaseModel], origin: Origin) -> InputError:
    # A misspelt key is also a missing one, and the misspelling says more.
    finding = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
    key, known = _follow(finding["loc"], schema)
    name = ".".join(str(part) for part in key if isinstance(part, str))
    reason = finding["msg"].removeprefix("Value error, ")
    reason = reason[0].lower() + reason[1:]
    match finding["type"]:
        case "extra_forbidden":
            cause = f"unknown key '{name}'{suggestion(str(key[-1]), known)}"
        case "missing":
            cause = f"the key '{name}' is missing"
        case "union_tag_not_found":
            cause = "an event needs a kind: 'fault', 'trip' or 'close'"
        case "union_tag_invalid":
            kind = str(finding["input"]["kind"])
            cause = f"unknown kind of event '{kind}'{suggestion(kind, ['fault', 'trip', 'close'])}"
        case "model_type" | "dict_type":
            cause = f"{name} must be a table, not {finding['input']!r}"
        case _ if isinstance(finding["input"], dict | list):
            cause = f"{name}: {reason}" if name else reason
        case _:
            cause = f"{name} = {finding['input']!r}: {reason}"
    return InputError(cause, origin.place(*key))


def _follow(location: Key, schema: type[BaseModel]) -> tuple[Key, list[str]]:
    """The key without pydantic's labels for union members, and the keys known beside it."""
    key: list[str | int] = []
    tables, known = [schema], []
    for part in location:
        if isinstance(part, int):
            key.append(part)
        elif len(tables) > 1:
            tables = [table for table in tables if table.model_fields["kind"].default == part]
        elif tables:
            fields = {f.serialization_alias or n: f for n, f in tables[0].model_fields.items()}
            part = "contingency" if part == "contingencies" else part
            key.append(part)
            known = list(fields)
            tables = list(_tables_in(fields[part].annotation)) if part in fields else []
    return tuple(key), known


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
