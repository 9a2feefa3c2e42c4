"""The twin-worlds test: databases that differ only in what policies withhold must answer alike.

worlds.py builds the databases, statements.py and lookups.py generate what is sent, and run.py
compares replies.
"""
