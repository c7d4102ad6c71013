"""The neural methods' networks, losses, training loop and export. Everything here needs torch."""
