"""Tables, from bytes to events. It may import parsing/, base/ and the core.

streams → lines → header → delimited, or json_lines → messages; → rows → selection → events.
Columnar files, workbooks, logs and JSON documents join on the way. `formats` picks the reader,
`layout` decides which column holds what, and `checks` holds its guesses against a `sample`.
"""
