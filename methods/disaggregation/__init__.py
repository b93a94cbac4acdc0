"""Temporal disaggregation: quarters or months from annual figures and indicators."""

from .backtest_result import Backtest, Score, Trial
from .backtesting import backtest
from .consistency import Consistency
from .entry import disaggregate, estimate
from .error_paths import Outlook
from .forms import implied_effects, in_form
from .method import Evidence, Requirements, Term
from .problem import Seen
from .registry import METHOD_NAMES, check_options, is_pooled, option_names, requirements
from .result import Disaggregation
