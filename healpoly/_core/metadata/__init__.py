"""What a table records about its cells, and how that is checked."""
