"""Results as self-contained HTML pages with inline SVG. Nothing here is public."""
