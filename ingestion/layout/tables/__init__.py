"""What every other row and column is for: values, keys, flags or nothing."""
