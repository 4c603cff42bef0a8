"""Users' files, as their producers write them, in batches of Arrow."""
