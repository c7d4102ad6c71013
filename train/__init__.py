"""What runs on a workstation: datasets, methods, export and evaluation."""
