"""Layer 4: reading users' files in batches, and writing results whole or not at all."""
