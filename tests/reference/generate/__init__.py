"""Seeded worlds: tables, views, policies and the statements to try on them."""
