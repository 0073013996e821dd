"""From CSV, Excel and JSON files to cells, and back."""
