"""A campaign's results as one web page. Each study gives a section, and the page joins them."""
