"""What turns features into probabilities. Each bundle head defines a ``Runner`` (see ``base``)."""
