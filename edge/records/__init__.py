"""What is written down: recordings, trip logs, dataset lists, and the survey of a file."""
