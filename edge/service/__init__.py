"""A run: its configuration, its assembly, the loop, and what keeps it going unattended."""
