"""What the built-in detector finds, and how often it is wrong, on real recordings."""
