"""The unobserved-components models by name, and their way back from a stored record."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...core.errors import InputError, suggestion
from ...core.series import SeriesLike
from .dhr import dhr_options, estimate_dhr, rebuild_dhr
from .fits import UnobservedFit
from .gtf import estimate_gtf, gtf_options, rebuild_gtf
from .options import Options, parse_options


class Kind(NamedTuple):
    estimate: Callable[[SeriesLike, Options], UnobservedFit]
    rebuild: Callable[[SeriesLike, Mapping[str, Any]], UnobservedFit]
    options: Callable[[Mapping[str, Any]], Options]


KINDS = {
    "gtf": Kind(estimate_gtf, rebuild_gtf, gtf_options),
    "dhr": Kind(estimate_dhr, rebuild_dhr, dhr_options),
}


def fit_model(x: SeriesLike, model: str, **options: Any) -> UnobservedFit:
    """`fit_gtf` or `fit_dhr`, by name."""
    return _kind(model).estimate(x, parse_options(model, options))


def rebuild(x: SeriesLike, record: Mapping[str, Any]) -> UnobservedFit:
    """The fit that gave this record, with nothing estimated."""
    return _kind(record.get("model")).rebuild(x, record)


def refit(x: SeriesLike, record: Mapping[str, Any], refresh: str = "parameters") -> UnobservedFit:
    """A recorded model on new data: with its "parameters" estimated anew, or with them "fixed".

    Either way it keeps its scale, its lags or harmonics, and any NVR that was not optimised.
    """
    kind = _kind(record.get("model"))
    if refresh == "parameters":
        return kind.estimate(x, kind.options(record))
    if refresh == "fixed":
        return kind.rebuild(x, record)
    raise InputError(f"The option refresh is {refresh!r}. It must be 'parameters' or 'fixed'.")


def _kind(model: Any) -> Kind:
    if not isinstance(model, str) or model not in KINDS:
        hint = suggestion(str(model), KINDS)
        raise InputError(f"There is no unobserved-components model {model!r}.{hint}")
    return KINDS[model]
