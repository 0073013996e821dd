"""From a cell's text to a number, a date, a time or an id."""
