"""Queueing networks, which compile to rules."""
