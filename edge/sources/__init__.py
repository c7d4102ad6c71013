"""Headsets, recordings and the simulator. All yield the chunks of ``edge.base.stream``."""
