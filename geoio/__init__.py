"""Files: images, labels, maps, tables and the block runner. Nothing here is public."""
