"""Work that a request should not wait for. The apps above register its kinds."""
