"""The wire to the vehicle."""
