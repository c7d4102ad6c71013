"""The papers' rivals and offline forms, for comparison only."""
