"""One code with its bytes and its loss: the record, its bounds, its codec and its file."""
