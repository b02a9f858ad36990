"""Results as self-contained HTML pages with inline SVG. Nothing here is public.

`markup` makes elements, `page` the parts of a page, and `charts`, `heat_map` and `picture` its
figures. Each other module turns one kind of result into sections.
"""
