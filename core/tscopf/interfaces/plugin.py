"""What every plugin class has in common."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, Self, get_type_hints

from pydantic import TypeAdapter, ValidationError

from tscopf.interfaces.errors import InputError, suggestion


class OptionError(InputError):
    """A bad value for one of a plugin's options."""

    def __init__(self, cause: str, option: str) -> None:
        super().__init__(cause)
        self.option = option


class Plugin:
    """Found by `name`. The first line of its docstring is what `tscopf plugins` shows."""

    name: ClassVar[str]

    @classmethod
    def unavailable(cls) -> str | None:
        """Why this plugin cannot run here, or None if it can."""
        return None


def option_names(plugin: type[Plugin]) -> list[str]:
    """A plugin's options are the named arguments of its `__init__`."""
    arguments = list(inspect.signature(plugin.__init__).parameters.values())[1:]
    return [a.name for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)]


class Configurable(Plugin):
    """A plugin that takes the other keys of its table in the study."""

    @classmethod
    def _from_options(cls, options: Mapping[str, Any]) -> Self:
        known, types = option_names(cls), get_type_hints(cls.__init__)
        checked = {}
        for key, value in options.items():
            if key not in known:
                raise OptionError(
                    f"'{cls.name}' has no option '{key}'{suggestion(key, known)}", key
                )
            if isinstance(value, bool) and types.get(key) in (int, float):
                raise OptionError(f"{key} must be a number, not {str(value).lower()}", key)
            try:
                checked[key] = TypeAdapter(types.get(key, Any)).validate_python(value)
            except ValidationError as error:
                raise OptionError(f"{key} = {value!r}: {error.errors()[0]['msg']}", key) from None
        try:
            return cls(**checked)
        except (ValueError, TypeError) as error:
            cause = str(error) if str(error).startswith(cls.name) else f"'{cls.name}': {error}"
            raise OptionError(cause, next(iter(options), "")) from None
