"""Numbers, dates and text as people spell them."""
