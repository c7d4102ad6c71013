"""``wakeline check``: a minute of prompts, and what the detector made of them."""
