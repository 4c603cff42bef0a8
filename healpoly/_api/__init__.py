"""The Python calls on tables: index, bin, cover, join and roll up."""
