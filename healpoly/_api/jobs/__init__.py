"""What the commands do: a reader, some work, a writer."""
