"""Has pandapower solve a grid's power flow. It takes seconds to import, so import this late."""

import warnings
from typing import Any

import numpy as np
import pandapower as pp

from tscopf.grid.arrays import Complexes, Floats, Indices
from tscopf.grid.balance import is_solved
from tscopf.grid.grid import Grid, series_impedances

_TOLERANCE_PU = 1e-8
_NEWTON_STEPS = 30
_LOAD_ROUNDS = 20


def solve_voltages(
    grid: Grid, injected: Complexes, held: Floats, slack: Indices
) -> Complexes | None:
    """The bus voltages, or None if none are found. `held` is NaN where a magnitude is free."""
    stored = grid.stored_dispatch()
    turned = stored.voltage * np.exp(-1j * stored.va[slack][grid.island])
    as_stored = _starting_at(np.where(stored.vm > 0, turned, 1.0))
    estimated = {"init_vm_pu": "flat", "init_va_degree": "dc"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a diverging run divides by zero, and then says so itself
        net = _per_unit_net(grid, held, slack)
        for start in (as_stored, estimated) if is_solved(grid) else (estimated, as_stored):
            if (voltage := _with_current_loads(net, grid, injected, start)) is not None:
                return voltage
    return None


def _with_current_loads(
    net: Any, grid: Grid, injected: Complexes, start: dict[str, Any]
) -> Complexes | None:
    """pandapower's own ZIP shares would also scale the generators at a bus, so iterate instead.

    Near the last voltage, a constant current is half a constant power and half an admittance.
    """
    power, current, admittance = (grid.at_buses(grid.load_bus, part) for part in grid.load_parts)
    at_one_pu = admittance + np.conj(_shunts(grid))
    vm = np.array([bus.vm_pu or 1.0 for bus in grid.buses])
    for _ in range(_LOAD_ROUNDS):
        for table, drawn in (
            (net.load, power + current * vm / 2 - injected),
            (net.shunt, at_one_pu + current / vm / 2),
        ):
            table["p_mw"], table["q_mvar"] = drawn.real, drawn.imag
        if (voltage := _run(net, start)) is None:
            return None
        if abs(current * (abs(voltage) - vm) ** 2 / vm).max() < _TOLERANCE_PU:
            return voltage
        vm, start = abs(voltage), _starting_at(voltage)
    return None


def _run(net: Any, start: dict[str, Any]) -> Complexes | None:
    try:
        pp.runpp(
            net,
            calculate_voltage_angles=True,
            max_iteration=_NEWTON_STEPS,
            tolerance_mva=_TOLERANCE_PU,
            trafo_model="pi",
            voltage_depend_loads=False,
            numba=False,
            lightsim2grid=False,
            **start,
        )
    except (pp.LoadflowNotConverged, FloatingPointError):
        return None
    voltage = net.res_bus.vm_pu.to_numpy() * np.exp(1j * np.radians(net.res_bus.va_degree.values))
    return np.asarray(voltage) if np.isfinite(voltage).all() else None


def _starting_at(voltage: Complexes) -> dict[str, Any]:
    return {"init_vm_pu": abs(voltage), "init_va_degree": np.degrees(np.angle(voltage))}


def _shunts(grid: Grid) -> Complexes:
    """By bus, with those at the ends of its branches."""
    ends = (
        np.array([(b.y_from_pu, b.y_to_pu) for b in grid.branches]).reshape(-1, 2).T * grid.closed
    )
    at_ends = grid.at_buses(grid.from_bus, ends[0]) + grid.at_buses(grid.to_bus, ends[1])
    return np.asarray(grid.shunts + at_ends)


def _per_unit_net(grid: Grid, held: Floats, slack: Indices) -> Any:
    """On bases of 1 kV and 1 MVA. Every branch is a transformer, and nothing is drawn yet."""
    net = pp.create_empty_network(sn_mva=1.0, add_stdtypes=False)
    buses = pp.create_buses(net, grid.size, vn_kv=1.0)
    branches = [branch for branch in grid.branches if branch.in_service]
    if branches:
        z = series_impedances(branches)
        pp.create_transformers_from_parameters(
            net,
            grid.from_bus[grid.closed],
            grid.to_bus[grid.closed],
            sn_mva=1.0,
            vn_hv_kv=[branch.tap for branch in branches],
            vn_lv_kv=1.0,
            vkr_percent=100 * z.real,
            vk_percent=100 * np.copysign(abs(z), z.imag),
            pfe_kw=0.0,
            i0_percent=0.0,
            shift_degree=[branch.shift_deg for branch in branches],
        )
    pp.create_shunts(net, buses, q_mvar=0.0)
    pp.create_loads(net, buses, p_mw=0.0)
    holding = np.flatnonzero(~np.isnan(held))
    pp.create_gens(net, holding, p_mw=0.0, vm_pu=held[holding], slack=np.isin(holding, slack))
    return net
