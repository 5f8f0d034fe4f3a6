"""Maximum-entropy distributions: from exact moments, from bounded ones, and from data."""
