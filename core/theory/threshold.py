"""The density below which no method of this kind can tell a rank from noise (MaCBetH, section 3.1)."""


def critical_density(rank: int) -> float:
    """ε_c = C(r)·r, with the paper's fit C(r) = 1 + 0.812·r^(−3/4)."""
    return float(rank * (1 + 0.812 * rank**-0.75))


def detectable_rank(density: float) -> int:
    """The highest rank whose critical density lies below `density`."""
    rank = int(density)
    while rank > 0 and critical_density(rank) > density:
        rank -= 1
    return rank
