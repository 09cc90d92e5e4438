"""Files to chains and back."""
