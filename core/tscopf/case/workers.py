"""Where tasks run."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers:
    """Runs tasks one by one in this process. A cluster overrides `map`."""

    def map(
        self, task: Callable[[Shared, Item], Answer], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Answer]:
        """`task(shared, item)` for each item, in order. `shared` goes to each worker only once."""
        return (task(shared, item) for item in items)


IN_PROCESS = Workers()
