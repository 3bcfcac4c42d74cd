"""Pyomo's modelling layer, imported without `scipy.stats`.

Pyomo imports that package only to have it at hand, which takes as long as a small study's whole
optimisation. SciPy still loads it for whoever asks for it later.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_UNWANTED = "scipy.stats"


def _import_pyomo() -> Any:
    scipy, stand_in = import_module("scipy"), ModuleType(_UNWANTED)
    sys.modules.setdefault(_UNWANTED, stand_in)
    try:
        return import_module("pyomo.core")
    finally:
        for name in [name for name, module in sys.modules.items() if module is stand_in]:
            del sys.modules[name]
        if vars(scipy).get("stats") is stand_in:
            del vars(scipy)["stats"]


pyo = _import_pyomo()
