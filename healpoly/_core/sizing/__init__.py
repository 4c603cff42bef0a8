"""Which grid and level suit some data, or a request of the user."""
