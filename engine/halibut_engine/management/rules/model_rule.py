"""A hockey-stick rule on an assessment's estimates."""


def hockey_stick(b_ratio: float, closure: float, trigger: float) -> float:
    """The share of the target F that applies at this B / BMSY (the manual's eq. 4)."""
    if b_ratio >= trigger:
        return 1.0
    return 0.0 if b_ratio <= closure else (b_ratio - closure) / (trigger - closure)


def limited(tac: float, before: float, most_down: float, most_up: float) -> float:
    """No share of a closed fishery's TAC could reopen it, so there the limits do not apply."""
    return min(max(tac, before * (1 - most_down)), before * (1 + most_up)) if before > 0 else tac
