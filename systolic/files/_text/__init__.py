"""Tables of text, and workbooks, which are read as text.

`decoding` turns bytes into text, and `reader` takes it from there: `lines` sets comments and empty lines aside,
`layout` finds the header, any units and the first row, and `values` parses the rows. `comments`, `columns` and
`radixes` settle what can only be judged from the whole table. `memories` and `radix_line` find the files that
declare their words to be in hexadecimal or binary.
"""
