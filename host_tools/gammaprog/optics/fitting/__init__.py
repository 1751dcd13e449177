"""Making a curve from measurements in a file. It needs no panel."""
