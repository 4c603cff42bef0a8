"""Inputs at s3://, gs:// and https:// addresses."""
