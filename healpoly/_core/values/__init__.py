"""What a column of text means: numbers, truth values, times, or only words. All front ends read it here."""
