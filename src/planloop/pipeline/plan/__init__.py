"""Plan one period with the champion, for `solve` and for a served model."""
