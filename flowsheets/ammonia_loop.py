"""An ammonia synthesis loop settles, and then its purge is throttled and argon builds up.

Make-up gas joins the recycle, is warmed by the converter's own effluent, and reacts over one
adiabatic bed of iron catalyst. The ammonia is condensed out. The rate has the form of Temkin and
Pyzhev's, with illustrative constants. The bed starts hot: from cold, the loop would not light.

A cold bypass holds the bed's inlet temperature. Without it, waves of heat circle through the bed
and the exchanger, and never die out.
"""

import procsim as ps

# The data bank's viscosity of ammonia ends at 725 K, near the bed's mean. This is its value there.
ammonia = ps.Component("ammonia", vapor_viscosity="0.026 cP")
estimated = dict.fromkeys(
    [("ammonia", "hydrogen"), ("ammonia", "argon"), ("hydrogen", "argon")], "estimate"
)
fluid = ps.Fluid("nitrogen", "hydrogen", ammonia, "argon", model="pr", shift=True, pairs=estimated)
synthesis = ps.Reaction(
    "nitrogen + 3 hydrogen <=> 2 ammonia", k="6e-7 mol/(kg*s*bar**1.5)", Ea="90 kJ/mol",
    T_ref="700 K", orders={"nitrogen": 1, "hydrogen": 1.5, "ammonia": -1}, K="gibbs",
    basis="pressure", per="catalyst",
)  # fmt: skip
gas = [0.22, 0.67, 0.04, 0.07]

makeup = ps.Feed("makeup", fluid, flow="80 mol/s", z=[0.2475, 0.7425, 0, 0.01], T="30 degC")
mixer, joint = ps.Mixer("mixer"), ps.Mixer("joint")
bypass = ps.Splitter("bypass", fractions=0.05)
exchanger = ps.HeatExchanger(
    "exchanger", UA="80 kW/K", cells=5, heat_capacity="1 MJ/K", initial={"wall_T": "350 degC"}
)
bed = ps.TubularReactor(
    "bed", fluid, length="4 m", diameter="0.8 m", phase="vapor", reactions=[synthesis], points=20,
    voidage=0.4, particle_diameter="3 mm", catalyst_density="4000 kg/m3",
    catalyst_heat_capacity="700 J/(kg*K)", initial={"T": "430 degC", "x": gas},
)  # fmt: skip
check = ps.CheckValve("check", Kv=40)
condenser = ps.Heater("condenser", T="-5 degC")
drum = ps.FlashDrum(
    "drum", fluid, volume="4 m3", diameter="1.2 m",
    initial={"P": "150 bar", "T": "-5 degC", "level": "1 m"},
)  # fmt: skip
tee = ps.Splitter("tee")
purge = ps.Valve("purge", Kv=0.2, opening=0.6)
compressor = ps.Compressor("compressor", flow="450 mol/s")
letdown = ps.Valve("letdown", Kv=0.35)

plant = ps.Flowsheet(
    makeup >> mixer >> bypass,
    [bypass.outlets[0], bypass.outlets[1] >> exchanger.cold] >> joint,
    joint >> bed >> exchanger.hot >> check >> condenser >> drum,
    drum.vapor >> tee,
    tee.outlets[0] >> compressor >> mixer,
    tee.outlets[1] >> purge >> ps.Product("fuel", P="5 bar"),
    drum.liquid >> letdown >> ps.Product("ammonia", P="20 bar"),
    ps.PID("LC", measure=drum.level, drive=letdown.opening, setpoint=1, gain=-1, Ti="20 min"),
    inlet_T := ps.Sensor("TT", measure=joint.outlet.T, lag="2 s"),
    ps.PID(
        "TC", measure=inlet_T.output, drive=bypass.fractions[0], setpoint="390 degC",
        gain="-0.01/K", Ti="2 s", low=0, high=0.6,
    ),
)  # fmt: skip
events = [ps.Step(purge.opening, to=0.4, at="3 h")]
trends = [["TT.output", "bed.T"], "drum.P", "drum.y", ["ammonia.flow", "fuel.flow"], "bed.dP"]

if __name__ == "__main__":
    run = plant.simulate("8 h", events=events)
    run.plot(*trends, units=["degC", "bar", "h"])
