"""Checks on whether a limit describes the model at its own n.

They only warn. Their cut-offs are rules of thumb and come from no theorem; the manual lists them
under "When it warns".
"""

NEARLY_MAJOR = 0.5
"""The critical size n^(2/3) is only an order of magnitude, so checks start at this share."""
