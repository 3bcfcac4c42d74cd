"""An integrator: choose it with `integration.method = "ssp-rk3"`."""

import tscopf


class SspRk3(tscopf.RungeKutta):
    """Shu and Osher's explicit third-order method."""

    name = "ssp-rk3"
    order = 3
    a = ((0, 0, 0), (1, 0, 0), (1 / 4, 1 / 4, 0))
    b = (1 / 6, 1 / 6, 2 / 3)


@tscopf.hookimpl
def register_integrators() -> list[type[tscopf.Integrator]]:
    return [SspRk3]
