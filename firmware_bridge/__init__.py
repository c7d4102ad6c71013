"""The wire to the vehicle: one status message over CAN, serial and GPIO. docs/vehicle.md is its manual."""
