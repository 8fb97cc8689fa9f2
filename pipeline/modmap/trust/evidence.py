"""The verdict on a map's regions, from hidden links and from what comes again. docs/trust.md explains it."""

from typing import Any

import numpy as np

from modmap.modules.chance import outcome_of
from modmap.settings import tuning
from modmap.trust.twin import Twin


def evidence_of(twin: Twin, stability: float | None) -> dict[str, Any]:
    """run.json's `evidence`. `stability` is the regions' mean, where it was measured."""
    figures: dict[str, Any] = dict.fromkeys(("inside", "by_chance", "p_value"))
    verdict, has_borders = "weak", True
    summary = "Too few links can be hidden to test the regions, as in a tree or a very small network."
    if outcome := outcome_of(twin.hidden):
        inside, by_chance, p_value, findings = outcome
        figures = {
            "inside": round(inside, 4),
            "by_chance": round(by_chance, 4),
            "p_value": float(f"{p_value:.2g}"),
        }
        level = np.interp(np.log(findings), np.log(tuning.FEW_FINDINGS), tuning.SIGNIFICANCE)
        verdict, has_borders = "none", False
        finding = "No groups were found beyond chance, so the regions mean nothing"
        if p_value <= level and outcome.excess >= tuning.LEAST_EXCESS:
            is_faint = outcome.excess < tuning.CLEAR_EXCESS or p_value > tuning.CLEAR_SIGNIFICANCE
            verdict, has_borders, finding = _judged(is_faint, stability, twin.firm_borders)
        # From the stored figures, which a drawing's caption quotes too.
        summary = (
            f"{finding}: {percent(round(inside, 4))} of hidden links fall within a region, "
            f"and {percent(round(by_chance, 4))} would by chance."
        )
    return {
        "verdict": verdict,
        "summary": summary,
        "hidden_links": len(twin.hidden),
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


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.{1 if 0 < share < 0.095 else 0}%}"
