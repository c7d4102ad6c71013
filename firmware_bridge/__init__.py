"""The wire to the vehicle: one status over CAN, serial, GPIO and sound. docs/vehicle.md is its manual."""
