"""Chunks to decisions: the detector, its scorers and the warning policy."""
