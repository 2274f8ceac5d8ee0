"""Files that name some of a network's nodes or edges, or places near it."""
