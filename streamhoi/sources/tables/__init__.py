"""Tables, from bytes to events. It may import parsing/, base/ and the core.

streams → lines → header → delimited or json_lines → rows → events; columnar files and workbooks
join on the way. `layout` decides which column holds what, and `formats` picks the reader.
"""
