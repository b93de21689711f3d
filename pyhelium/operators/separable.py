"""The inverse of a(1) + a(2) - E on a packed state, given that on a rectangle of one channel."""

from collections.abc import Callable

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.slab import Slab
from pyhelium.native import kernels

# It is given a channel and the real and imaginary planes of a rectangle, and returns such planes.
Solve = Callable[[Channel, Reals], Reals]


def invert_channel(solve: Solve, whole: Slab, x: Complexes, y: Complexes, channel: Channel) -> None:
    """Set a leading channel of y and its partner.

    With an inner region a channel's matrix is a tall rectangle. If its partner is far too, it is
    that and a wide one, and the corner that the two share must be counted only once.
    """
    channels, size = whole.channels, whole.stop
    width, partner = min(channels.width, size), channel.swapped

    def solved(own: Channel, rows: int) -> Reals:
        planes = kernels.unfold(whole, x, channels.index[own], width)
        planes[:, :rows] = solve(own, planes[:, :rows])
        return planes

    tall = solved(channel, size if channels.is_far(channel) else width)
    if width < size and channels.is_far(partner):
        wide = tall.copy() if partner == channel else solved(partner, size)
        kernels.fold(whole, wide, channels.index[partner], y)
        tall[:, :width] += channels.sign(channel) * wide[:, :width].swapaxes(1, 2)
        tall[:, :width] -= solved(channel, width)[:, :width]
    kernels.fold(whole, tall, channels.index[channel], y)
