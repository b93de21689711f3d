"""The one place where a run's regime is chosen."""

from pyhelium.estimates.one_outgoing import OneOutgoing
from pyhelium.estimates.regime import Regime
from pyhelium.estimates.two_outgoing import TwoOutgoing


def regime_for(has_inner_region: bool) -> type[Regime]:
    return OneOutgoing if has_inner_region else TwoOutgoing
