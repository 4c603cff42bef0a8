"""Maps of results, through matplotlib."""
