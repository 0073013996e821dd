"""Habits in words: find them, price them, and keep the pinned ones."""
