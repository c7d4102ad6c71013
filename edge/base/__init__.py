"""What every other folder shares: values, errors, text and safe writes."""
