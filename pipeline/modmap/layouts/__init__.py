"""A layout from reading to publishing. The folder cannot be `layout`, which is the public function."""
