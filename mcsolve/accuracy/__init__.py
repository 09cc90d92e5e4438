"""Knowing the error: the stopping rule, the log and the proof."""
