"""From a matrix to a tree. Each stage returns an immutable value that keeps its history."""
