"""The record of every panel: the database and its schema, exports, the server, summaries."""
