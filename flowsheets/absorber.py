"""Water washes acetone out of a vent gas. How much slips through when the gas rises by half?

The gas rises after 15 minutes, and the operator raises the water to match 10 minutes later.
"""

import procsim as ps

fluid = ps.Fluid("acetone", "water", "nitrogen", model="nrtl")
water = ps.Feed("water", fluid, flow="100 mol/s", z={"water": 1}, T="20 degC")
gas = ps.Feed("vent_gas", fluid, flow="30 mol/s", z=[0.02, 0.01, 0.97], T="25 degC", P="1.1 bar")
tower = ps.Absorber("tower", fluid, trays=12, efficiency=0.5, diameter="0.9 m")
plant = ps.Flowsheet(
    water >> tower.liquid_in,
    gas >> tower.gas_in,
    tower.gas >> ps.Product("stack"),
    tower.liquid >> ps.Product("effluent"),
)
events = [
    ps.Step(gas.flow, to="45 mol/s", at="15 min"),
    ps.Step(water.flow, to="150 mol/s", at="25 min"),
]
trends = [["stack.z[acetone]", "effluent.z[acetone]"], "effluent.T", "tower.tray12.flooding"]

if __name__ == "__main__":
    run = plant.simulate("40 min", events=events)
    run.plot(*trends, units=["degC", "min"])
