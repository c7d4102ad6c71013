"""The detector that needs no training."""
