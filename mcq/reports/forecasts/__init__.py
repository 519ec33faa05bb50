"""A forecast for reading: the text, the charts, the page and the folder that holds them."""
