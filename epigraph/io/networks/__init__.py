"""Contact networks in each of their formats, and contact matrices.

Start at `network_readers`. It asks `formats` which format a file has. An edge list is then read as
a table, by `edge_list` and the other `edge_` files. Every other format has a parser that returns a
`ParsedGraph`, from which `parsed_graph` takes the labels and weights. `mixing_files` stands apart:
it reads contacts between types of people.
"""
