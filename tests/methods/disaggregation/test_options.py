import numpy as np
import pytest

from trimestra import disaggregate
from trimestra.core.errors import InputError
from trimestra.methods.disaggregation import Requirements, check_options, requirements


@pytest.mark.parametrize(
    ("method", "options", "count", "message"),
    [
        ("chowlin", {}, 1, "Did you mean 'chow-lin'"),
        ("chow-lin-minrss-ecotrim", {}, 1, "'chow-lin', with the option estimator"),
        ("chow-lin", {"rho_flor": 0}, 1, "Did you mean 'rho_floor'"),
        ("cholette-dagum", {"lambda": 1}, 1, "Did you mean 'power'"),
        ("fernandez", {"rho": 0.5}, 1, "belongs to cholette-dagum, chow-lin"),
        ("chow-lin", {"rho": 1}, 1, "a number from"),
        ("chow-lin", {"rho": "0.5"}, 1, "a number from"),
        ("chow-lin", {"rho": float("nan")}, 1, "a number from"),
        ("chow-lin", {"estimator": "fixed"}, 1, "Give rho"),
        ("chow-lin", {"estimator": "maxlog", "rho": 0.5}, 1, "nothing to estimate"),
        ("chow-lin", {"intercept": False}, 0, "nothing to regress on"),
        ("chow-lin", {"coefficients": [1]}, 1, "1 coefficients for 2 terms"),
        ("dynamic", {"coefficients": [1, 2, 3]}, 1, "Give rho"),
        ("denton", {"differences": True}, 1, "0, 1, 2 or 'auto'"),
        ("denton", {"non_negative": "yes"}, 1, "true or false"),
        ("denton", {}, 2, "one indicator, not 2"),
        ("uniform", {}, 1, "takes no indicator"),
        ("ginsburgh", {}, 0, "needs an indicator"),
        ("cholette-dagum", {"benchmark_alterability": [0, -1]}, 1, "0 or more"),
        ("cholette-dagum", {"rho": 1, "benchmark_alterability": 0.5}, 1, "binding"),
    ],
)
def test_a_faulty_call_is_explained_without_data(method, options, count, message):
    (problem,) = check_options(method, options, count)
    assert message in problem


def test_all_problems_are_reported_together(simulate):
    annual, indicator, _ = simulate()
    with pytest.raises(InputError) as caught:
        disaggregate(annual, [indicator, indicator], criterion="ratio", diferences=1)
    assert len(caught.value.problems) == 3


def test_numpy_values_are_accepted_and_stored_as_plain_ones(simulate):
    options = disaggregate(simulate()[0], differences=np.int64(1), non_negative=np.True_).options
    assert (type(options["differences"]), type(options["non_negative"])) == (int, bool)


def test_requirements_follow_the_options():
    assert requirements("denton-cholette", {}, 1) == Requirements(1, positive_indicator=True)
    assert requirements(
        "denton-cholette", {"criterion": "additive", "differences": 2}, 1
    ) == Requirements(2)
    assert requirements("chow-lin", {}, 3).benchmarks == 5
    assert requirements("chow-lin", {"rho": 0.5, "coefficients": [0, 1]}, 1).benchmarks == 1


def test_indicators_may_be_a_dict_and_options_numpy_strings(simulate):
    annual, indicator, _ = simulate()
    result = disaggregate(annual, {"sales": indicator}, method="ols")
    assert list(result.coefficients.index) == ["intercept", "sales"]
    result = disaggregate(annual, indicator, criterion=np.str_("additive"))
    assert result.estimate.equals(disaggregate(annual, indicator, criterion="additive").estimate)
