"""Parsers for text as people and spreadsheets save it: encodings, numbers, dates and XML."""
