"""Tables of text, and workbooks, which are read as text.

`decoding` turns bytes into text, and `reader` takes it from there: `lines` sets comments and empty lines aside,
`layout` finds the header and the first row, `values` parses the rows, and `comments` and `columns` settle what can only
be judged from the whole table.
"""
