"""What a result may claim for a set of scenarios. Regret is known only as well as the scenarios' own optima."""

from typing import Any

_LINEAR = (
    "The objective is linear in what varies, so the mean scenario has the same best plans, "
    "and the value of the stochastic solution is 0."
)


def counters_of(many: Any) -> dict[str, int]:
    """By these, a later test of the plan can tell whether its scenarios are fresh."""
    return {"scenarios": len(many)} | ({"sample_seed": many.sampling.seed} if many.is_sample else {})


def for_scenarios(many: Any, claims: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The claims as they stand for a set of scenarios, and the notes that go with them."""
    if many.risk == "mean" and len(many) > 1 and many.is_linear and claims.get("bound_scope") != "model":
        return claims, [_LINEAR]
    if many.risk != "regret" or many.known_optima is None or claims["status"] == "infeasible":
        return claims, []
    unproven = int((~many.known_optima.proven).sum())
    if not unproven:
        return claims, []
    claims = claims | {"bound": None, "gap": None}
    if claims.get("solution") is None:
        return claims, []
    reason = f"the own optima of {unproven:,} of the {len(many):,} scenarios are not proven"
    note = "The regret is measured against the best plans found for them, so the true regret may be larger."
    stop = "interrupted" if claims.get("stop") == "interrupted" else "time_limit"
    return claims | {"status": "feasible", "stop": stop, "reason": reason}, [f"{reason.capitalize()}. {note}"]
