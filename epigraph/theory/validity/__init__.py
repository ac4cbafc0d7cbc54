"""Checks on whether a limit describes the model at its own n.

They only warn. Their cut-offs are rules of thumb and come from no theorem; the manual lists them
under "When it warns".
"""
