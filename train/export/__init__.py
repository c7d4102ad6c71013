"""Turning a fitted model into the files of a bundle."""
