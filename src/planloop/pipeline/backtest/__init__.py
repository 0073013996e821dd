"""Replay a history: retrain on past dates, and plan the periods that followed."""
