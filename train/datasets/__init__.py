"""Labelled data, as windows."""
