"""Simulated drivers and emulated headsets. They prove the plumbing, never accuracy."""
