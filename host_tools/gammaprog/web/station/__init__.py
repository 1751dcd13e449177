"""The station's page: a production line in a browser."""
