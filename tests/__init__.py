"""A regular package, so that a dependency that installs one of the same name cannot hide it."""
