"""Properties of the canonical decomposition over the models that can be fitted."""

import numpy as np
import pytest
from hypothesis import Phase, assume, example, given, settings
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose

from trimestra.methods.trend.admissible import nearest_admissible
from trimestra.methods.trend.canonical import Arima, canonical
from trimestra.methods.trend.smoother import Smoother

FREQUENCIES = np.pi * (np.arange(12)[:, None] + np.linspace(0.04, 0.96, 15)).ravel() / 12


def between(low, high):
    return st.integers(round(1000 * low), round(1000 * high)).map(lambda count: count / 1000)


def from_roots(roots):
    return tuple((-np.atleast_1d(np.poly(roots)).real[1:]).tolist())


def seasonal(coefficients, period):
    polynomial = np.zeros(period * len(coefficients) + 1)
    polynomial[::period] = [1, *np.negative(coefficients)]
    return polynomial


@st.composite
def models(draw, highest=0.999):
    period = draw(st.sampled_from([12, 4, 1]))
    ma_root = between(-0.8, highest) | st.sampled_from([0.99, 0.999, highest])
    ar_roots = draw(st.lists(between(-0.95, 0.95), max_size=2))
    if draw(st.booleans()):
        root = draw(between(0.1, 0.95)) * np.exp(1j * draw(between(0.1, 3.1)))
        ar_roots = [*ar_roots[:1], root, root.conjugate()]
    yearly = int(period > 1)
    sar = draw(st.lists(between(-0.6, 0.95), max_size=yearly))
    sma = draw(st.lists(ma_root, max_size=yearly))
    ma = from_roots(draw(st.lists(ma_root, max_size=3)))
    d, seasonal_d = draw(st.integers(0, 2)), draw(st.integers(0, yearly))
    return Arima(from_roots(ar_roots), tuple(sar), ma, tuple(sma), d, seasonal_d, period)


def gain(polynomial):
    return np.abs(polyval(np.exp(1j * FREQUENCIES), polynomial)) ** 2


def model_spectrum(ar, sar, ma, sma, d, seasonal_d, period):
    stationary = gain(seasonal(ar, 1)) * gain(seasonal(sar, period))
    moving = gain(seasonal(ma, 1)) * gain(seasonal(sma, period))
    return moving / stationary / gain([1, -1]) ** d / gain(seasonal([1], period)) ** seasonal_d


def published_spectrum(parts):
    return sum(part.variance * gain(part.ma_poly) / gain(part.ar_poly) for part in parts.values())


@settings(max_examples=300, phases=[Phase.explicit, Phase.generate])
@example(Arima((1.55, -0.817, 0.146), (0.25,), (2.087, -1.3818, 0.2946), (), 2, 1, 12))
@example(Arima((), (), (0.999,), (0.999,), 1, 1, 12))
@example(Arima((0.93,), (), (1.998, -0.998001), (), 0, 1, 12))
@given(models())
def test_the_spectra_of_the_components_add_up_to_the_models(model):
    result = canonical(model)
    assume(not result.added_noise)
    assert_allclose(published_spectrum(result.parts), model_spectrum(*model), rtol=1e-5, atol=1e-6)


@settings(max_examples=80)
@given(models())
def test_no_component_keeps_any_white_noise(model):
    for name, part in canonical(model).parts.items():
        assert part.variance >= 0
        if name != "irregular" and part.variance > 1e-9:
            moduli = np.abs(np.roots(part.ma_poly))
            assert moduli.max() == pytest.approx(1, abs=1e-3)


@settings(max_examples=120)
@given(models(highest=1.0), st.integers(30, 200), st.integers(0, 1000))
def test_components_estimated_one_by_one_add_up_to_the_series(model, length, seed):
    result = canonical(model)
    values = np.random.default_rng(seed).normal(size=length)
    smoother = Smoother(result.parts, length, result.whole)
    weights = smoother.weights(values)
    estimates = {name: smoother.estimate(name, values, weights) for name in result.parts}
    assert_allclose(sum(estimates.values()), values, atol=1e-5)
    for name, part in smoother.split(values).items():
        assert_allclose(part, estimates[name], atol=1e-5)


@pytest.mark.parametrize("theta", [-1, -0.5, 0, 0.3, 0.999, 1])
def test_the_ima_model_has_its_closed_form(theta):
    parts = canonical(Arima((), (), (theta,), (), 1, 0, 1)).parts
    assert parts["trend"].variance == pytest.approx((1 - theta) ** 2 / 4, abs=1e-14)
    assert parts["irregular"].variance == pytest.approx((1 + theta) ** 2 / 4, abs=1e-14)


def test_an_inadmissible_model_gains_just_the_noise_that_it_lacks():
    model = Arima((), (), (0.4,), (-0.4,), 1, 1, 12)
    result = canonical(model)
    assert result.added_noise > 0
    assert result.parts["irregular"].variance == 0
    expected = model_spectrum(*model) + result.added_noise
    assert_allclose(published_spectrum(result.parts), expected, rtol=1e-8)


def test_a_model_that_fails_only_by_the_place_of_a_weak_root_keeps_its_spectrum():
    model = Arima((0.3,), (), (), (0.55,), 1, 1, 12)
    nearest = nearest_admissible(model)
    assert nearest.shortfall > 0
    assert (nearest.distance, nearest.scale) == (0, 1)
    parts = nearest.decomposition.parts
    assert_allclose(published_spectrum(parts), model_spectrum(*model), rtol=1e-8)


@settings(max_examples=60)
@given(models().filter(lambda model: model.period == 1))
def test_a_model_without_seasons_always_stays_near(model):
    assert nearest_admissible(model).distance <= 0.005


def test_a_model_that_noise_would_drown_gives_up_part_of_a_coefficient_instead():
    model = Arima((), (), (), (-0.9,), 1, 1, 12)
    nearest = nearest_admissible(model)
    assert -0.9 < nearest.decomposition.model.sma[0] <= 0
    ratios = model_spectrum(*model) / (model_spectrum(*model) + nearest.shortfall)
    assert nearest.distance < np.log(ratios.mean()) - np.log(ratios).mean()


def test_a_model_with_no_seasonal_terms_has_no_seasonal():
    assert "seasonal" not in canonical(Arima((-0.7,), (), (), (), 1, 0, 12)).parts
    assert "seasonal" in canonical(Arima((0, 0, 0, 0.7), (), (), (), 1, 0, 4)).parts


def pair(modulus, degrees):
    root = modulus * np.exp(1j * np.radians(degrees))
    return from_roots([root, root.conjugate()])


# Each place is the one that makes the estimates agree with X-13ARIMA-SEATS 1.1 (US Census Bureau).
@pytest.mark.parametrize(
    ("ar", "seasonal_d", "period", "home"),
    [
        (pair(0.7, 10), 0, 12, "trend"),
        (pair(0.7, 25), 0, 4, "trend"),
        (pair(0.7, 60), 1, 4, "transitory"),
        (pair(0.7, 60), 1, 12, "seasonal"),
        (pair(0.7, 60), 0, 12, "transitory"),
        ((-0.7,), 0, 12, "transitory"),
        ((-0.93,), 0, 12, "seasonal"),
    ],
)
def test_regular_roots_go_where_seats_puts_them(ar, seasonal_d, period, home):
    parts = canonical(Arima(ar, (), (0.3,), (0.6,) * seasonal_d, 1, seasonal_d, period)).parts
    assert_allclose(parts[home].stationary_poly, seasonal(ar, 1), atol=1e-12)


@pytest.mark.parametrize("period", [4, 12])
@pytest.mark.parametrize("size", [0.03, 0.4])
def test_the_sign_of_a_seasonal_ar_term_alone_decides_its_place(period, size):
    modulus = size ** (1 / period)
    parts = canonical(Arima((), (size,), (0.4,), (), 1, 0, period)).parts
    assert_allclose(parts["trend"].stationary_poly, [1, -modulus])
    assert_allclose(parts["seasonal"].stationary_poly, modulus ** np.arange(period))
    parts = canonical(Arima((-0.7,), (-size,), (), (), 1, 0, period)).parts
    assert "seasonal" not in parts
    expected = np.convolve([1, 0.7], seasonal([-size], period))
    assert_allclose(parts["transitory"].stationary_poly, expected, atol=1e-12)
