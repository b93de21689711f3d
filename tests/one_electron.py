"""One electron in a strong field, by finite differences in a large box, with none of pyhelium."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.linalg import eigh_tridiagonal
from scipy.special import eval_legendre, loggamma


def hydrogen_spectrum(field, end, energy, theta, r_max=130, l_max=14, spacing=0.05, highest=2):
    """Return dP/dE dΩ as [energy, θ], and the ground state's population, in the length gauge."""
    r = spacing * np.arange(1, round(r_max / spacing))
    beside = np.full(len(r) - 1, -0.5 / spacing**2)
    count = int(np.sqrt(2 * highest) * r_max / np.pi)
    levels, states = [], []
    for l in range(l_max + 1):
        diagonal = 1 / spacing**2 + l * (l + 1) / (2 * r**2) - 1 / r
        values, vectors = eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, count))
        first_lobe = (abs(vectors) > 0.01 * abs(vectors).max(axis=0)).argmax(axis=0)
        levels.append(values)
        states.append(vectors * np.sign(vectors[first_lobe, range(count + 1)]))
    levels = np.array(levels)
    up = np.array(
        [l / np.sqrt(4 * l**2 - 1) * states[l].T * r @ states[l - 1] for l in range(1, l_max + 1)]
    )

    def rate(t, flat):
        phases = np.exp(-1j * levels * t)
        c = (flat.reshape(levels.shape) * phases).view(float).reshape(*levels.shape, 2)
        z = np.zeros_like(c)
        z[1:] = up @ c[:-1]
        z[:-1] += up.swapaxes(1, 2) @ c[1:]
        return (-1j * field(t) * z.view(complex)[..., 0] / phases).ravel()

    start = np.eye(levels.size, 1, dtype=complex).ravel()
    final = solve_ivp(rate, (0, end), start, "DOP853", [end], rtol=1e-6, atol=1e-9).y
    final, amplitude = final.reshape(levels.shape), 0
    for l, (own, c) in enumerate(zip(levels, final, strict=True)):
        # Seen from the pulse's middle, the amplitudes are smooth enough to interpolate.
        number = make_interp_spline(np.arange(len(own)), own, 5)
        smooth = c * np.exp(-0.5j * own * end) / np.sqrt(number(np.arange(len(own)), 1))
        wave = make_interp_spline(own[own > -0.01], smooth[own > -0.01], 7)(energy)
        wave *= (-1j) ** l * np.exp(1j * loggamma(l + 1 - 1j / np.sqrt(2 * energy)).imag)
        harmonic = np.sqrt((2 * l + 1) / (4 * np.pi)) * eval_legendre(l, np.cos(theta))
        amplitude = amplitude + np.outer(wave, harmonic)
    return abs(amplitude) ** 2, abs(final[0, 0]) ** 2
