"""Proved bounds on a stationary vector. docs/accuracy.md has the theorems."""
