"""The demo. Every name and figure in it is invented, but for the paper's worked example."""
