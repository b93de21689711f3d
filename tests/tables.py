"""A pulse, and tables of it, for the tests of tabulated pulses."""

import numpy as np

from pyhelium.input.reader import read_input
from pyhelium.resolve.laser import make_field
from pyhelium.resolve.resolution import resolve

BASIS = {"r_max": 12, "splines": 20, "l_max": 1, "total_l_max": 1}
CARRIER = {"photon_energy": "45 eV", "intensity": "1e13 W/cm2", "duration": "0.6 fs"}
SINGLE = 8.2341e-4  # what that pulse ionizes in that basis
QUANTITIES = ["vector-potential", "field"]


def field_of(*pulses):
    return make_field(read_input({"pulse": pulses}))


def analytic(**changes):
    return field_of(CARRIER | changes)


def even(count, pulse=None):
    return np.linspace(0, (pulse or analytic()).end, count)


def values_of(pulse, t, quantity):
    return pulse.electric_field(t) if quantity == "field" else pulse.vector_potential(t)


def tabulated(t, values, quantity="vector-potential", **keys):
    keys = {"samples": np.c_[t, values], "time_unit": "au", "quantity": quantity} | keys
    return {"envelope": "tabulated", **keys}


def sampled(t, quantity="vector-potential", time_format="%r", value_format="%r", **keys):
    """The pulse at some times, with the digits that the formats keep."""
    values = values_of(analytic(), t, quantity)
    times = [float(time_format % x) for x in t.tolist()]
    return tabulated(times, [float(value_format % x) for x in values.tolist()], quantity, **keys)


def steps_of(*pulses):
    return len(resolve(read_input({"basis": BASIS, "pulse": pulses})).schedule(2.9))
