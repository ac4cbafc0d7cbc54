"""Plain tables: from the bytes of any file to rows and columns, and tables of people."""
