"""The formulas as functions for DuckDB and PostgreSQL."""
