"""Which cells a region has: covers, cell sets, outlines and views."""
