"""The built-in machines, controls and loads."""

import tscopf
from tscopf_models.machines.gencls import Gencls
from tscopf_models.machines.reduced import Classical, TwoAxis
from tscopf_models.machines.subtransient import Genrou, Gensal
from tscopf_models.zip_load import Zip


@tscopf.hookimpl
def register_machine_models() -> list[type[tscopf.MachineModel]]:
    return [TwoAxis, Classical, Gencls, Genrou, Gensal]


@tscopf.hookimpl
def register_load_models() -> list[type[tscopf.LoadModel]]:
    return [Zip]
