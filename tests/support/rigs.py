"""Small rigs. QUICK settles within simulated minutes, for tests of whole runs."""

import textwrap

from daq.rig.load import parse_rig


def rig_of(text):
    return parse_rig(textwrap.dedent(text))


def constants_rig(equation, **constants):
    """Each constant is a value, and the keys of its error."""
    lines = [f"{n} = {{ value = {x}, errors = [{{ {e} }}] }}" for n, (x, e) in constants.items()]
    return parse_rig("\n".join(["[constants]", *lines, "[results]", f'y = "{equation}"']))


QUICK = """
name = "Heated plate"

[instruments.meter]
driver = "keithley-2100"
address = "unused"
function = "dc"

[instruments.daq]
driver = "ni-daq"
address = "Dev1"
inputs.ai0 = { thermocouple = "K" }
inputs.ai1 = { thermocouple = "K" }

[channels.V]
unit = "mV"
source = "meter"

[channels.T_wall]
unit = "degC"
source = "daq.ai0"
errors = [{ name = "thermocouple", limit = "0.5 K" }]

[channels.T_air]
unit = "degC"
source = "daq.ai1"
errors = [{ name = "thermocouple", limit = "0.5 K" }]

[channels.dp]
unit = "Pa"
errors = [{ name = "scale", limit = "1 Pa" }]

[constants]
shunt = "10 mohm"
R_per_area = "100 ohm/m^2"
L = "0.1 m"
k = "0.025 W/(m*K)"

[results]
I = { equation = "V / shunt", unit = "A" }
dT = { equation = "T_wall - T_air", unit = "K" }
Nu = "I^2 * R_per_area / dT * L / k"
drop = { equation = "dp", unit = "Pa" }

[steady]
watch = { T_wall = "0.3 K" }
settings = { I = "2%" }

[sampling]
interval = "2 s"
window = "20 s"
pause = "20 s"

[simulation.channels]
V = { start = "40 mV", noise = "0.01 mV" }
T_wall = { start = "20 degC", end = "60 degC", time_constant = "40 s", noise = "0.02 K" }
T_air = { start = "20 degC", noise = "0.02 K" }
dp = { start = "50 Pa", noise = "0.2 Pa" }
"""
# (4 A)² × 100 Ω/m² / 40 K × 0.1 m / 0.025 W/(m K)
QUICK_NU = 160.0
