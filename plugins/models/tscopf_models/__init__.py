"""The built-in machines, controls and loads."""

import tscopf
from tscopf_models.exciters.alternator import Esac1a, Exac1
from tscopf_models.exciters.compound import Esst4b
from tscopf_models.exciters.direct_current import Esdc1a, Esdc2a, Exdc2, Ieeet1
from tscopf_models.exciters.static import Exst1, Sexs
from tscopf_models.governors.gas import Gast
from tscopf_models.governors.hydro import Hygov
from tscopf_models.governors.steam import Ieeeg1, Tgov1
from tscopf_models.machines.gencls import Gencls
from tscopf_models.machines.reduced import Classical, TwoAxis
from tscopf_models.machines.subtransient import Genrou, Gensal
from tscopf_models.stabiliser import Ieeest
from tscopf_models.zip_load import Zip


@tscopf.hookimpl
def register_machine_models() -> list[type[tscopf.MachineModel]]:
    return [TwoAxis, Classical, Gencls, Genrou, Gensal]


@tscopf.hookimpl
def register_controls() -> list[type[tscopf.Exciter | tscopf.Governor | tscopf.Stabiliser]]:
    return [
        *(Sexs, Exst1, Esst4b),
        *(Esac1a, Exac1),
        *(Ieeet1, Esdc1a, Exdc2, Esdc2a),
        *(Tgov1, Ieeeg1, Gast, Hygov),
        Ieeest,
    ]


@tscopf.hookimpl
def register_load_models() -> list[type[tscopf.LoadModel]]:
    return [Zip]
