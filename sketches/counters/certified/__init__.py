"""`certified`: a small sketch with a proof. The letters are those of docs/certified.md."""
