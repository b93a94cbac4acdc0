"""Everything that published figures must obey, as data, and the one function that meets it."""

from .constraints import Constraints, Kind, Origin
from .criteria import CRITERIA, Criterion
from .panel import Mask, Panel, Positions
from .solving import Balanced, balance, converge
