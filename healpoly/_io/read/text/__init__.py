"""Formats that people type or scripts print: CSV and its kin, workbooks, and JSON."""
