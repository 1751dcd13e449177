"""Reports: the records as one HTML file."""
