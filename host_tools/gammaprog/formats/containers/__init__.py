"""The first stage: the bytes of a text file or a workbook become sheets of cells."""
