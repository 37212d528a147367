"""Correcting a night's stages in the browser."""
