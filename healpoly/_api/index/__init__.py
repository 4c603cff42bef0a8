"""The verb index: each point with its cell, in a table or in a file that ``query`` can search."""
