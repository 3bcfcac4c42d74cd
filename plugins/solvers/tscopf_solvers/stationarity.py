"""The duals of variables' bounds, for a solver that gives only the constraints'."""

from collections.abc import Mapping
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Objective, Var
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad


def bound_duals(model: Any, duals: Mapping[Any, float]) -> Any:
    """∇f − Σ dual·∇g, which at an optimum only the bounds can balance.

    Empty where the model has no derivative at its point.
    """
    gradient = ComponentMap((v, 0.0) for v in model.component_data_objects(Var))
    terms = [(o.expr, 1.0) for o in model.component_data_objects(Objective, active=True)]
    terms += [(constraint.body, -dual) for constraint, dual in duals.items() if dual]
    try:
        for expression, weight in terms:
            for leaf, slope in reverse_ad(expression).items():
                if leaf in gradient and not leaf.fixed:
                    gradient[leaf] += weight * slope
    except (ArithmeticError, ValueError, DifferentiationException):
        return ComponentMap()
    return gradient
