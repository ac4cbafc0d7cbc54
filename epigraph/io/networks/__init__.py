"""Contact networks in each of their formats, and contact matrices."""
