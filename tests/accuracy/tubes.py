"""Prints the figures from Cantera that tests/equipment/test_tubes.py holds."""

import cantera as ct
import numpy as np
from fluids.packed_bed import Ergun
from scipy.integrate import solve_ivp


def gas_of(names, reactions=(), **options):
    species = [s for s in ct.Species.list_from_file("gri30.yaml") if s.name in names]
    return ct.Solution(
        thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions, **options
    )


def cracker():
    """Ethane cracks in an adiabatic tube, by Cantera's own plug-flow reactor."""
    rate = ct.ArrheniusRate(5 * np.exp(250e6 / ct.gas_constant / 1100), 0, 250e6)
    gas = gas_of(["C2H6", "C2H4", "H2"], [ct.Reaction(equation="C2H6 => C2H4 + H2", rate=rate)])
    gas.TPX = 1100, 2e5, "C2H6: 1"
    tube = ct.FlowReactor(gas, clone=True)
    tube.area, tube.mass_flow_rate = 0.1, 0.1
    ct.ReactorNet([tube]).advance(2.0)
    print("cracker: T, ethylene", tube.phase.T, tube.phase["C2H4"].X)


def ammonia_bed():
    """Temkin and Pyzhev's rate and Ergun's drop, on Cantera's equilibrium, heats and viscosity."""
    names = ["N2", "H2", "NH3"]
    gas, numbers = gas_of(names, transport_model="mixture-averaged"), np.array([-1, -3, 2])
    order, area = [gas.species_index(name) for name in names], 0.5

    def K():
        return np.exp(-numbers @ gas.standard_gibbs_RT[order]) * (gas.P / 1e5) ** -2

    def slopes(z, y):
        flows, T, P = y[:3], y[3], y[4]
        gas.TPX = T, P, dict(zip(names, flows))
        N2, H2, NH3 = flows / flows.sum() * P / 1e5
        k = 5e-7 * np.exp(-110e6 / ct.gas_constant * (1 / T - 1 / 700))
        rate = area * 0.6 * 4000 * k * (N2 * H2**1.5 / NH3 - NH3 / H2**1.5 / K())
        heat = -numbers @ gas.partial_molar_enthalpies[order] * rate
        speed = flows.sum() / (1000 * gas.density_mole) / area
        drop = Ergun(dp=0.002, voidage=0.4, vs=speed, rho=gas.density, mu=gas.viscosity)
        return [*numbers * rate, heat / (flows.sum() * gas.cp_mole), -drop]

    gas.TP = 700, 1e5
    print("K at 700 K, 1/bar²", K())
    gas.TP = 298.15, 1e5
    print("heat at 25 °C, J/mol", numbers @ gas.partial_molar_enthalpies[order] / 1000)
    start = [120, 360, 20, 670, 150e5]
    for y in solve_ivp(slopes, [0, 4], start, rtol=1e-10, t_eval=[1.96, 4]).y.T:
        print("bed: ammonia, T, drop", y[2] / y[:3].sum(), y[3], 150e5 - y[4])


if __name__ == "__main__":
    cracker()
    ammonia_bed()
