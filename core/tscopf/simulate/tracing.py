"""Records a model's equations by running them once on stand-ins for NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from tscopf.grid.arrays import Indices
from tscopf.interfaces.ops import Value


@dataclass(frozen=True, eq=False)
class Node:
    """An input, or a nonlinear function applied entry by entry."""

    size: int
    sources: frozenset[str]  # the kinds of input that it depends on
    slots: Indices | None = None  # of an input, its positions in the input vector
    function: Callable[..., Any] | None = None
    arguments: tuple["Traced", ...] = ()
    depth: int = 0


@dataclass(frozen=True, eq=False)
class Traced(NDArrayOperatorsMixin):
    """offset + Σ coefficient·node. Linear arithmetic is folded here, and costs nothing later."""

    terms: dict[Node, Value] = field(default_factory=dict)
    offset: Value = 0.0

    @classmethod
    def input(cls, kind: str, slots: Indices) -> "Traced":
        return cls({Node(len(slots), frozenset([kind]), slots): 1.0})

    @classmethod
    def of(cls, value: Value) -> "Traced":
        return value if isinstance(value, Traced) else cls(offset=value)

    @property
    def sources(self) -> frozenset[str]:
        return frozenset().union(*(node.sources for node in self.terms))

    def is_affine_in(self, kind: str) -> bool:
        """Whether inputs of this kind enter only with constant coefficients."""
        return not any(node.depth and kind in node.sources for node in self.terms)

    def __bool__(self) -> bool:
        raise TypeError("a model must not branch on a state or signal: use its `ops`")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `x += y` asks for the result in x. A new value is returned, as for a float.
        if method != "__call__" or options.keys() - {"out"}:
            return NotImplemented
        a, b = Traced.of(inputs[0]), Traced.of(inputs[-1])
        match ufunc:
            case np.positive:
                return a
            case np.negative:
                return a._times(-1.0)
            case np.add:
                return a._plus(b)
            case np.subtract:
                return a._plus(b._times(-1.0))
            case np.multiply if not (a.terms and b.terms):
                return a._times(b.offset) if a.terms else b._times(a.offset)
            case np.divide if not b.terms:
                return a._times(np.divide(1.0, b.offset))
            case np.power if not b.terms and np.all(b.offset == 2):
                return apply(np.multiply, a, a)
        return apply(ufunc, *inputs)

    def _times(self, factor: Value) -> "Traced":
        return Traced({node: c * factor for node, c in self.terms.items()}, self.offset * factor)

    def _plus(self, other: "Traced") -> "Traced":
        terms = self.terms | other.terms
        for node in self.terms.keys() & other.terms.keys():
            terms[node] = self.terms[node] + other.terms[node]
        return Traced(terms, self.offset + other.offset)


def apply(function: Callable[..., Any], *values: Value) -> Value:
    """function(*values), recorded where any of them is traced."""
    arguments = tuple(map(Traced.of, values))
    nodes = [node for argument in arguments for node in argument.terms]
    if not nodes:
        return function(*(argument.offset for argument in arguments))
    sources = frozenset().union(*(node.sources for node in nodes))
    depth = 1 + max(node.depth for node in nodes)
    return Traced({Node(nodes[0].size, sources, None, function, arguments, depth): 1.0})
