"""What the verbs share: their form, their inputs, the size of new cells, and where a result goes."""
