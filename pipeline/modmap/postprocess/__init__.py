"""What follows the descent: packing the components, and removing overlaps."""
