"""Whether a run that names no engine takes its time steps on a card."""

import importlib.util

from pyhelium import calibration
from pyhelium.engines.base import Engine
from pyhelium.engines.gpu.engine import offered_beside
from pyhelium.jobs.memory import fits_card
from pyhelium.native.library import thread_count
from pyhelium.problem import Problem


def engine_for(problem: Problem, host: Engine) -> Engine:
    """Return the gpu engine if there is a card that holds the run and would be quicker."""
    if not (host.may_take_card and importlib.util.find_spec("cupy")):
        return host
    channels, steps = problem.channels(), len(problem.schedule(problem.estimated_binding()))
    each = channels.unknowns(problem.basis.size) / thread_count()
    if each < calibration.CARD_LEAST_UNKNOWNS or each * steps < calibration.CARD_LEAST_WORK:
        return host
    engine = offered_beside(host)
    return engine if engine and fits_card(problem, channels, engine) else host
