"""The benchmark CLI."""
