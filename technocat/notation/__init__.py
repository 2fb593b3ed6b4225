"""The Score, its checks, and one module for each format that it is written in."""
