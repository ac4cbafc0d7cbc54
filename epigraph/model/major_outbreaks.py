"""The size that separates minor outbreaks from major ones."""


def critical_outbreak_size(people: float) -> float:
    """About how large outbreaks get exactly at the epidemic threshold: n^(2/3), 100 among 1,000.

    Below the threshold they stay far smaller, and above it those that take off are of order n.
    So this size tells major outbreaks from minor ones in any model.
    """
    return people ** (2 / 3)
