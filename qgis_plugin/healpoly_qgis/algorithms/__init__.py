"""One algorithm a file; and what they share: parameters, a run, its reading and its writing."""
