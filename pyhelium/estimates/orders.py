"""Whether double ionization is that of the fewest photons, which needs the fewest L."""

import math

from pyhelium import calibration
from pyhelium.estimates.escape import photoionization
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field


def _is_lowest_order(atom: Atom, field: Field, binding: float) -> bool:
    """Tell whether one more photon adds next to nothing to the double ionization of 1s².

    That photon counts most when it lets the electrons leave in turn. So its share goes as the
    probability that the pulse ionizes at all. It is False for any other level, for H⁻, and for
    more than one plain pulse or two photons, as the estimate has not been tried on those.
    """
    pulse, ion = field.simple, -atom.ion_energy
    if pulse is None or not (atom.charge >= 2 and atom.repulsion and binding > 1.4 * ion):
        return False
    omega, ionized = pulse.photon_energy, photoionization(pulse, atom.charge)
    photons = math.ceil(binding / omega)
    # The fewest photons must be enough for all of the spectrum.
    if photons > 2 or not photons * omega - pulse.bandwidth > binding:
        return False
    if photons == 1:
        return ionized < calibration.NEXT_ORDER_SHARE * calibration.DOUBLE_TO_SINGLE
    # Two photons ionize the ion most easily near its 1s-2p line.
    detuning = max(abs(omega - 0.75 * ion) - pulse.bandwidth / 2, 1e-9) / ion
    gain = max((calibration.ION_LINE_WIDTH / detuning) ** 2, calibration.LEAST_NEXT_ORDER_GAIN)
    return gain * ionized < calibration.NEXT_ORDER_SHARE


def enough_l(atom: Atom, field: Field, binding: float) -> int | None:
    """Return the l_max that the yields need, or None if more than the fewest photons count."""
    if not _is_lowest_order(atom, field, binding):
        return None
    omega = field.pulses[0].photon_energy
    if omega < -atom.ion_energy:
        return calibration.AUTO_TWO_PHOTON_L_MAX
    # Harder photons reach the doubly excited states, which take more l.
    return calibration.AUTO_L_MAX if omega < binding else calibration.AUTO_ONE_PHOTON_L_MAX
