"""Tables and times, as people and spreadsheets save them."""
