"""Runge-Kutta methods."""

from tscopf import RungeKutta


class Rk2(RungeKutta):
    """Heun's explicit second-order method."""

    name = "rk2"
    order = 2
    a = ((0, 0), (1, 0))
    b = (1 / 2, 1 / 2)


class Rk4(RungeKutta):
    """The classical explicit fourth-order method."""

    name = "rk4"
    order = 4
    a = ((0, 0, 0, 0), (1 / 2, 0, 0, 0), (0, 1 / 2, 0, 0), (0, 0, 1, 0))
    b = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class Radau(RungeKutta):
    """Radau IIA with two stages: implicit, third order, and L-stable."""

    name = "radau"
    order = 3
    a = ((5 / 12, -1 / 12), (3 / 4, 1 / 4))
    b = (3 / 4, 1 / 4)
