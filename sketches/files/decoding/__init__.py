"""From stored bytes to UTF-8 text: archives and character sets."""
