"""One panel, from its check to its verified burn. Start with `steps.py`.

The terminal, the pages, the line, the OpenHTF plug and Python all run these steps. No other code
on the PC asks the dongle to store anything.
"""
