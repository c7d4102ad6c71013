"""The systemd service, its installer and the card image."""
