"""Systems of accounts."""
