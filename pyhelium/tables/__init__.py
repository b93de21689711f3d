"""A field that is given by samples: from the cells of a file to a pulse and its colours."""
