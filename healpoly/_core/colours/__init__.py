"""What the colours of a map mean."""
