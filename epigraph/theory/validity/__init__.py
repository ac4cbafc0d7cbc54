"""Checks on whether a limit describes the model at its own n."""
