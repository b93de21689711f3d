"""The block of an operator's first group, which is real, that takes one channel to itself."""

import numpy as np
import scipy.sparse

from pyhelium.basis.channels import Channel
from pyhelium.basis.terms import Operator


def channel_block(operator: Operator, channel: Channel) -> scipy.sparse.csr_array:
    """Assemble a channel's own block as a sparse matrix.

    Row and column i n + j stand for B_i(r1) B_j(r2). Every operator gives the same pattern of
    entries.
    """
    terms = [
        term for term in operator.groups[0] if term.source == channel and channel in term.targets
    ]
    n, width = terms[0].first.shape
    # The four indices are i, j, i' - i and j' - j.
    stencil = np.zeros((n, n, width, width))
    above = np.triu_indices(n, 1)
    for term in terms:
        part = term.first[:, None, :, None] * term.second[None, :, None, :]
        if term.multipole is not None and operator.near is not None:
            for offset in range(min(n, (width + 1) // 2)):
                i = np.arange(offset, n)
                part[i, i - offset] = operator.near[term.multipole, i, offset]
            part[above] = part[above[::-1]].swapaxes(1, 2)
        stencil += term.targets[channel].real * part

    neighbours = np.arange(n)[:, None] + np.arange(width) - width // 2
    inside = (neighbours >= 0) & (neighbours < n)
    kept = inside[:, None, :, None] & inside[None, :, None, :]
    columns = n * neighbours[:, None, :, None] + neighbours[None, :, None, :]
    pointers = np.r_[0, np.cumsum(kept.sum(axis=(2, 3)))]
    return scipy.sparse.csr_array((stencil[kept], columns[kept], pointers), shape=(n * n, n * n))
