"""The check of a settled alpha against distant ones, on planted likelihoods."""

import pytest
from stated_normalizers import emss, grid

from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate
from vtlnkit.normalize.vtln.rivals import better_peak

SETTLED, OTHER, ERROR = 1.03, 0.76, 0.015


def at(alpha):
    return Estimate(Adaptation(Warp(alpha)), Warp(alpha), standard_error=ERROR)


def checked(evidence, lead):
    """The other peak is higher than the settled one by `lead` nats in each utterance."""

    def decoded_score(indices, warp):
        peaks = ((SETTLED, 0), (OTHER, lead))
        return len(indices) * max(top - 5e4 * (warp.alpha - alpha) ** 2 for alpha, top in peaks)

    def settled_from(warp):
        return at(min((SETTLED, OTHER), key=lambda alpha: abs(alpha - warp.alpha)))

    return better_peak(emss(), at(SETTLED), evidence, decoded_score, settled_from)


def test_a_higher_peak_wins(system, child):
    found = checked(system.evidence(child), lead=400)
    assert found.warp.alpha == OTHER
    assert found.standard_error < 2 * ERROR


def test_a_peak_that_is_nearly_as_high_widens_the_error(system, child):
    found = checked(system.evidence(child), lead=-1)
    assert found.warp.alpha == SETTLED
    assert found.standard_error > (SETTLED - OTHER) / 3


def test_a_low_peak_changes_nothing(system, child):
    found = checked(system.evidence(child), lead=-1000)
    assert (found.warp.alpha, found.standard_error) == pytest.approx((SETTLED, ERROR), abs=0.005)


def test_the_published_methods_are_not_checked():
    assert emss().checks_rivals
    assert grid().checks_rivals
    published = emss(rounds=1), emss(refine=False), grid(rounds=1), grid("dfw")
    assert not any(method.checks_rivals for method in published)
