"""Tables, exports and the HTML page, from a result file alone."""
