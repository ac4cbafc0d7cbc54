"""Plain tables: from the bytes of any file to rows and columns, and tables of people.

A file passes through these steps, which networks and outbreak data share:

1. `dialect.read_text` unpacks it (`archives`), writes any sheet out as CSV (`workbooks`) and
   decodes it, to give a `text.Text`.
2. `separators` and `header_detection` find its separator, titles and header from its first rows.
3. `table.Table` blanks out comments (`tidying`) and has pandas parse all the rows (`parsing`).
4. `cells`, `ids` and `frames` interpret the columns as numbers, ids or labels.

A matrix is split into rows by `separators` too, and is then read by `square_tables`.
"""
