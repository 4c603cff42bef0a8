"""The verb query: an indexed file's rows in a region."""
