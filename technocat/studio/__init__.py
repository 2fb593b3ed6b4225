"""The studio: a local web page over a Workbench. It holds no music logic."""
