"""The verdict on a map's regions, from hidden links and from what comes again. docs/trust.md explains it."""

from typing import Any

import numpy as np

from modmap.settings import tuning
from modmap.trust.twin import Twin


def evidence_of(twin: Twin, stability: float | None) -> dict[str, Any]:
    """run.json's `evidence`. `stability` is the regions' mean, where it was measured."""
    weights, is_inside, chances, independence = twin.hidden.T
    figures: dict[str, Any] = dict.fromkeys(("inside", "by_chance", "p_value"))
    verdict, has_borders = "weak", True
    summary = "Too few links can be hidden to test the regions, as in a tree or a very small network."
    if independence.sum().round() >= tuning.FEWEST_HIDDEN:
        # A few very heavy links would decide alone.
        weights = np.minimum(weights / max(np.sort(weights)[int(0.95 * len(weights))], 1e-300), 1)
        inside, by_chance = (float(np.average(values, weights=weights)) for values in (is_inside, chances))
        p_value = tail_bound(weights, chances, float(np.sum(weights * is_inside))) ** independence.mean()
        figures = {
            "inside": round(inside, 4),
            "by_chance": round(by_chance, 4),
            "p_value": float(f"{p_value:.2g}"),
        }
        excess = (inside - by_chance) / max(1 - by_chance, 1e-9)
        level = np.interp(np.log(independence.sum()), np.log(tuning.FEW_FINDINGS), tuning.SIGNIFICANCE)
        verdict, has_borders = "none", False
        finding = "No groups were found beyond chance, so the regions mean nothing"
        if p_value <= level and excess >= tuning.LEAST_EXCESS:
            is_faint = excess < tuning.CLEAR_EXCESS or p_value > tuning.CLEAR_SIGNIFICANCE
            verdict, has_borders, finding = _judged(is_faint, stability, twin.firm_borders)
        summary = (
            f"{finding}: {percent(inside)} of hidden links fall within a region, "
            f"and {percent(by_chance)} would by chance."
        )
    return {
        "verdict": verdict,
        "summary": summary,
        "hidden_links": len(weights),
        **figures,
        "stability": stability and round(stability, 3),
        "firm_borders": twin.firm_borders and round(twin.firm_borders, 3),
        "has_borders": has_borders,
    }


def _judged(is_faint: bool, stability: float | None, firm_borders: float | None) -> tuple[str, bool, str]:
    """On regions that are above chance: the verdict, whether borders mean anything, and the finding."""
    firm_borders = 1.0 if firm_borders is None else firm_borders
    if firm_borders < tuning.FIRM_BORDERS:
        return "weak", False, "Nearness is real, but the borders could as well lie elsewhere, as in a mesh"
    if stability is not None and stability < max(tuning.CLEAR_STABILITY, tuning.CLEAR_BORDERS / firm_borders):
        return "weak", True, "There is more than chance here, but many borders could lie elsewhere"
    if is_faint:
        return "weak", True, "The regions are only a little above chance"
    return "clear", True, "The regions are well above chance"


def tail_bound(weights: np.ndarray, chances: np.ndarray, total: float) -> float:
    """Chernoff's bound on the chance that links with these weights, up to 1, reach the `total` by luck."""
    bounds = [
        np.log1p(chances * np.expm1(tilt * weights)).sum() - tilt * total
        for tilt in np.geomspace(0.02, 20, 24)
    ]
    return float(np.exp(min(0, *bounds)))


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.{1 if 0 < share < 0.095 else 0}%}"
