"""The HTML pages and plots."""
