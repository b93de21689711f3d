"""Python runs this as it starts, for a test with the fixture `settled`."""

import math

from pyhelium import calibration

calibration.WAIT_EXCITED_SHARE = calibration.WAIT_NEAR_SHARE = math.inf
