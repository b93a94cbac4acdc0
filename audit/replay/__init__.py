"""Today's project file on past data: what it would have published, and how that was revised."""
